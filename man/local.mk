dist_man_MANS += man/lmsd.8 man/lmsd.conf.5
