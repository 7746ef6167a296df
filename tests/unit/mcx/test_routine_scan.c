#include "mcx/routine_scan.h"
#include "unit.h"

#include <string.h>

#define ROUTINE "<location-info><Report ReportType=\"NonEmergency\"/></location-info>"
#define SEALED \
    "<EncryptedData><CipherData><CipherValue>AA==</CipherValue></CipherData></EncryptedData>"
#define WITH_INFO(content) "--b\r\n\r\n<mcpttinfo>" content "</mcpttinfo>\r\n--b\r\n\r\n" ROUTINE
#define WITH_PARAMS(content) WITH_INFO("<mcptt-Params>" content "</mcptt-Params>")

static const char *const routine[] = {
    ROUTINE,
    "<l:report\n l:reporttype = 'NONEMERGENCY'><TriggerId>Emergency</TriggerId></l:report>",
    "<location-info><p:Report><CurrentLocation/></p:Report></location-info>",
    "<Report ReportType=\"NonEmergency\"><longitude type=\"Encrypted\">" SEALED "</longitude>",
    WITH_PARAMS(
        "<emergency-ind type=\"Normal\">\n <mcpttBoolean>false</mcpttBoolean></emergency-ind>"
        "<alert-ind>0</alert-ind><broadcast-ind>true</broadcast-ind>"),
    WITH_PARAMS("<mcptt-client-id>" SEALED "</mcptt-client-id>"
                "<mcptt-calling-user-id><anyExt>" SEALED "</anyExt></mcptt-calling-user-id>"),
};

static const char *const not_routine[] = {
    "",
    "<location-info><Request RequestId=\"1\"/></location-info>",
    "<Configuration><NonEmergencyLocationInformation/><ReportingX/></Configuration>",
    "<Report ReportType=\"Emergency\"/>",
    "<x:REPORT reportTYPE\t=\r\n'emergency'/>",
    "<Report ReportType=\"&#69;mergency\"/>",
    ROUTINE "<Report ReportType=\"Emergency\"/>" ROUTINE,
    WITH_PARAMS("<emergency-ind><mcpttBoolean>true</mcpttBoolean></emergency-ind>"),
    WITH_PARAMS("<anyExt><i:Alert-Ind>1</i:Alert-Ind></anyExt>"),
    WITH_PARAMS("<alert-ind>false</alert-ind><imminentperil-ind>true</imminentperil-ind>"),
    WITH_PARAMS("<alert-ind/><alert-ind>true</alert-ind>"),
    WITH_PARAMS("<alert-ind><![CDATA[true]]></alert-ind>"),
    WITH_PARAMS("<!-- <a> </mcptt-Params> --><alert-ind>true</alert-ind>"),
    WITH_PARAMS("<emergency-ind type=\"Encrypted\">" SEALED "</emergency-ind>"),
    WITH_PARAMS(SEALED),
    WITH_PARAMS("<mcptt-client-id>a</mcptt-client-id><anyExt>" SEALED "</anyExt>"),
    WITH_PARAMS("<mcptt-client-id/><anyExt>" SEALED "</anyExt>"),
    WITH_INFO("<EMERGENCY-IND>true</EMERGENCY-IND>"),
};

/* Each of its beginnings too, in memory of just that size, so that a read past the end shows. */
static bool scan(const char *text)
{
    bool verdict = false;
    for (size_t length = 1; length <= strlen(text); length++) {
        char *copy = mem_alloc(length);
        memcpy(copy, text, length);
        verdict = mcx_is_routine_report((struct span){copy, length});
        free(copy);
    }
    return verdict;
}

TEST(routine_reports_are_known_in_any_spelling)
{
    for (size_t i = 0; i < COUNT_OF(routine); i++) {
        if (!scan(routine[i]))
            fail_msg("not taken for routine: %s", routine[i]);
    }
}

TEST(what_may_be_an_emergency_or_is_no_report_is_not_routine)
{
    for (size_t i = 0; i < COUNT_OF(not_routine); i++) {
        if (scan(not_routine[i]))
            fail_msg("taken for routine: %s", not_routine[i]);
    }
    static const char with_utf16[] = ROUTINE "<\0R\0";
    assert_false(mcx_is_routine_report((struct span){with_utf16, sizeof with_utf16 - 1}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(routine_reports_are_known_in_any_spelling),
        cmocka_unit_test(what_may_be_an_emergency_or_is_no_report_is_not_routine),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
