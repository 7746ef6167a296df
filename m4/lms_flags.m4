dnl LMS_ADD_CFLAGS(FLAGS), LMS_ADD_LDFLAGS(FLAGS): keep those of FLAGS that the toolchain takes.
AC_DEFUN([LMS_ADD_FLAGS], [
for lms_flag in m4_normalize([$2]); do
    AC_MSG_CHECKING([whether $CC takes $lms_flag])
    lms_saved=$CFLAGS
    CFLAGS="$CFLAGS $LMS_CFLAGS -Werror $lms_flag"
    AC_LINK_IFELSE([AC_LANG_SOURCE([[int main(void) { return 0; }]])],
                   [AC_MSG_RESULT([yes]); $1="$$1 $lms_flag"], [AC_MSG_RESULT([no])])
    CFLAGS=$lms_saved
done])
AC_DEFUN([LMS_ADD_CFLAGS], [LMS_ADD_FLAGS([LMS_CFLAGS], [$1])])
AC_DEFUN([LMS_ADD_LDFLAGS], [LMS_ADD_FLAGS([LMS_LDFLAGS], [$1])])
