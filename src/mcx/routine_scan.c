/*
 * What makes a report an emergency is read in report_reader.c and info_reader.c, and each such sign
 * must be looked for here too. The scans jump from one '=' or '-' to the next, because a report has
 * far fewer of those than it has tags.
 */
#include "mcx/routine_scan.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

/* Moves past the next `wanted`. False if there is none. */
static bool skip_past(struct span *rest, char wanted)
{
    const char *found = rest->length ? memchr(rest->data, wanted, rest->length) : NULL;
    if (found)
        *rest = (struct span){found + 1, rest->length - (size_t)(found + 1 - rest->data)};
    return found != NULL;
}

/* What lies in `whole` before the character that `rest` has just skipped. */
static struct span before(struct span whole, struct span rest)
{
    return (struct span){whole.data, whole.length - rest.length - 1};
}

/* These two ignore letter case. `word` is in lower case, and begins and ends with a letter. */
static inline bool begins_with(struct span text, const char *word)
{
    const size_t length = strlen(word);
    return text.length >= length && (*text.data | ' ') == *word &&
           strncasecmp(text.data, word, length) == 0;
}

static inline bool ends_with(struct span text, const char *word)
{
    const size_t length = strlen(word);
    return text.length >= length &&
           begins_with((struct span){text.data + text.length - length, length}, word);
}

struct tag {
    struct span text_before, name; /* the name is without its prefix */
    bool closes, is_empty;
};

/* Leaves `rest` after the tag. False if there is no whole one. */
static bool next_tag(struct span *rest, struct tag *tag)
{
    const struct span start = *rest;
    if (!skip_past(rest, '<'))
        return false;
    tag->text_before = span_trim(before(start, *rest));
    const char *name = rest->data;
    if (rest->length && (*name == '!' || *name == '?')) {
        /* A comment or CDATA may hold '<' and '>', so it is not skipped: its inside is text. */
        *tag = (struct tag){tag->text_before, {name, 0}, .is_empty = true};
        return true;
    }
    if (!skip_past(rest, '>'))
        return false;
    tag->closes = *name == '/';
    tag->is_empty = rest->data[-2] == '/';
    name += tag->closes;
    const char *end = name;
    for (; *end != '>' && *end != '/' && !isspace((unsigned char)*end); end++) {
        if (*end == ':')
            name = end + 1;
    }
    tag->name = (struct span){name, (size_t)(end - name)};
    return true;
}

static bool is_indicator(struct span name)
{
    return span_equals_nocase(name, "emergency-ind") || span_equals_nocase(name, "alert-ind") ||
           span_equals_nocase(name, "imminentperil-ind");
}

/* `rest` follows an indicator's opening tag. Whether all text up to its closing tag says false. */
static bool skip_false_indicator(struct span *rest)
{
    for (struct tag tag; next_tag(rest, &tag);) {
        bool raised = false;
        if (tag.text_before.length && (!span_to_bool(tag.text_before, &raised) || raised))
            return false;
        if (is_indicator(tag.name))
            return tag.closes;
    }
    return false;
}

/*
 * `rest` is within the opening tag of the info body's Params. Skips to their end, unless an
 * indicator in them is raised, or could be hidden because they or an anyExt are encrypted whole.
 */
static bool skip_routine_params(struct span *rest)
{
    bool in_value = false; /* within an element such as mcptt-calling-user-id */
    for (struct tag tag; next_tag(rest, &tag);) {
        if (ends_with(tag.name, "params"))
            return tag.closes;
        if (!tag.closes && is_indicator(tag.name)) {
            if (!skip_false_indicator(rest))
                return false;
            in_value = false;
        } else if (!tag.closes && !in_value && span_equals_nocase(tag.name, "EncryptedData")) {
            return false;
        } else if (!span_equals_nocase(tag.name, "anyExt")) {
            in_value = !tag.closes && !tag.is_empty;
        }
    }
    return false;
}

static bool info_is_routine(struct span body)
{
    for (struct span rest = body; skip_past(&rest, '-');) {
        if (begins_with(rest, "params") && !skip_routine_params(&rest))
            return false;
        if (!begins_with(rest, "ind"))
            continue;
        const struct span name = before(body, rest);
        if ((ends_with(name, "emergency") || ends_with(name, "alert") ||
             ends_with(name, "imminentperil")) &&
            !(skip_past(&rest, '>') && skip_false_indicator(&rest)))
            return false;
    }
    return true;
}

static bool has_report_element(struct span rest)
{
    for (struct tag tag; next_tag(&rest, &tag);) {
        if (span_equals_nocase(tag.name, "Report"))
            return true;
    }
    return false;
}

static struct span trim_end(struct span text)
{
    while (text.length && (unsigned char)text.data[text.length - 1] <= ' ')
        text.length--;
    return text;
}

bool mcx_is_routine_report(struct span body)
{
    if (!body.length || memchr(body.data, '\0', body.length))
        return false;
    bool has_type = false;
    for (struct span rest = body; skip_past(&rest, '=');) {
        if (!ends_with(trim_end(before(body, rest)), "reporttype"))
            continue;
        while (rest.length && ((unsigned char)*rest.data <= ' ' || strchr("\"'", *rest.data)))
            rest = (struct span){rest.data + 1, rest.length - 1};
        if (!begins_with(rest, "nonemergency"))
            return false;
        has_type = true;
    }
    return (has_type || has_report_element(body)) && info_is_routine(body);
}
