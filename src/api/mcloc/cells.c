#include "api/mcloc/cells.h"

#include <string.h>

enum { MCC_DIGITS = 3, MNC_DIGITS = 3, LTE_CELL_DIGITS = 7 };

static const struct field plmn_fields[] = {
    {FIELD(struct plmn_id, mcc, "mcc", FIELD_TEXT), .required = true},
    {FIELD(struct plmn_id, mnc, "mnc", FIELD_TEXT), .required = true},
};
const struct schema plmn_id_schema = {SCHEMA(struct plmn_id, plmn_fields)};

#define CELL(member, name, type) FIELD(struct cell_id, member, name, type), .required = true

static const struct field ecgi_fields[] = {
    {CELL(plmn, "plmnId", FIELD_OBJECT), .schema = &plmn_id_schema},
    {CELL(lte, "eutraCellId", FIELD_TEXT)},
};
const struct schema ecgi_schema = {SCHEMA(struct cell_id, ecgi_fields)};

static const struct field ncgi_fields[] = {
    {CELL(plmn, "plmnId", FIELD_OBJECT), .schema = &plmn_id_schema},
    {CELL(nr, "nrCellId", FIELD_TEXT)},
};
const struct schema ncgi_schema = {SCHEMA(struct cell_id, ncgi_fields)};

const char *plmn_id_text(const struct plmn_id *plmn, struct arena *arena)
{
    /* Digits must not slip from one code into the other. */
    const char *mcc = strlen(plmn->mcc) == MCC_DIGITS ? plmn->mcc : "?";
    return arena_printf(arena, "%s%s%s", mcc, strlen(plmn->mnc) == MNC_DIGITS - 1 ? "0" : "",
                        plmn->mnc);
}

const char *cell_id_text(const struct cell_id *cell, struct arena *arena)
{
    return arena_printf(arena, "%s-%s", plmn_id_text(&cell->plmn, arena),
                        cell->lte ? cell->lte : cell->nr);
}

/*
 * Core pads an MNC to three digits, as TS 24.379 does. Most countries have two, so the zero goes
 * again, but for those of North America.
 */
struct plmn_id plmn_id_of(const char *text, struct arena *arena)
{
    const char *mnc = text + MCC_DIGITS;
    size_t padding = mnc[0] == '0' && text[0] != '3';
    return (struct plmn_id){arena_strndup(arena, text, MCC_DIGITS),
                            arena_strndup(arena, mnc + padding, MNC_DIGITS - padding)};
}

struct cell_id cell_id_of(const char *text, struct arena *arena)
{
    struct cell_id cell = {plmn_id_of(text, arena)};
    const char *digits = text + MCC_DIGITS + MNC_DIGITS + 1;
    *(strlen(digits) == LTE_CELL_DIGITS ? &cell.lte : &cell.nr) = digits;
    return cell;
}
