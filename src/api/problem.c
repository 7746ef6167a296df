#include "api/problem.h"

#include "api/api.h"

#include <string.h>

static bool is_within(const char *field, const char *parent)
{
    size_t length = strlen(parent);
    return strncmp(field, parent, length) == 0 && (!field[length] || strchr(".[", field[length]));
}

const char *problem_rename(const struct renaming *renamings, const char *field)
{
    for (const struct renaming *renaming = renamings; renaming->core; renaming++) {
        if (is_within(field, renaming->core))
            return renaming->wire;
    }
    return field;
}

bool problem_is_in_query(const struct exchange *exchange)
{
    return text_equals(exchange->binding->route->method, "GET");
}

const char *problem_cause(const struct exchange *exchange, const struct http_problem *problem)
{
    bool missing = text_equals(problem->fault.text, "is required");
    switch (problem->code) {
    case 400:
        if (problem_is_in_query(exchange))
            return missing ? "MANDATORY_QUERY_PARAM_MISSING" : "INVALID_QUERY_PARAM";
        if (!problem->fault.field[0])
            return "INVALID_MSG_FORMAT";
        return missing ? "MANDATORY_IE_MISSING" : "MANDATORY_IE_INCORRECT";
    case 500:
        return "SYSTEM_FAILURE";
    case 503:
        return "NF_CONGESTION";
    default:
        return NULL;
    }
}
