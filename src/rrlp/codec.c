/* Extensions follow all that we read of a message, so to skip them is to stop reading. */
#include "rrlp/codec.h"

enum { MS_BASED = 1, ANY_ACCURACY = 127, GPS = 1, ONE_SET = 1 };

/* The first eleven are the root of the enumeration, and the rest its extensions. */
enum { ROOT_REASONS = 11 };
static const char *const location_errors[] = {
    "unDefined",
    "notEnoughBTSs",
    "notEnoughSats",
    "eotdLocCalAssDataMissing",
    "eotdAssDataMissing",
    "gpsLocCalAssDataMissing",
    "gpsAssDataMissing",
    "methodNotSupported",
    "notProcessed",
    "refBTSForGPSNotServingBTS",
    "refBTSForEOTDNotServingBTS",
    "notEnoughGANSSSats",
    "ganssAssDataMissing",
    "refBTSForGANSSNotServingBTS",
};

static const char *const protocol_errors[] = {
    "unDefined",       "missingComponet",       "incorrectData", "missingIEorComponentElement",
    "messageTooShort", "unknowReferenceNumber", /* sic, twice */
};

#define UNKNOWN_REASON "a reason of a later release"

void rrlp_head_write(struct bit_writer *out, struct rrlp_head head)
{
    bits_put(out, 3, head.reference);
    bits_put(out, 4, head.component);
}

struct rrlp_head rrlp_head_read(struct bit_reader *in)
{
    unsigned reference = bits_take(in, 3);
    return (struct rrlp_head){reference, (enum rrlp_component)bits_take(in, 4)};
}

void rrlp_request_write(struct bit_writer *out, unsigned reference)
{
    rrlp_head_write(out, (struct rrlp_head){reference, RRLP_REQUEST});
    bits_put(out, 7, 0); /* no extension, no assistance data, no environment */
    bits_put(out, 2, MS_BASED);
    bits_put(out, 7, ANY_ACCURACY);
    bits_put(out, 2, GPS);
    bits_put(out, 3, RRLP_RESPONSE_TIME);
    bits_put(out, 1, ONE_SET);
}

static enum status unsupported(struct fault *fault, const char *what)
{
    return fault_set(fault, STATUS_INVALID, NULL, "%s is not supported", what);
}

static void skip_multiple_sets(struct bit_reader *in)
{
    bool has_relation = bits_take(in, 1);
    bits_take(in, has_relation ? 5 : 3);
}

static bool skip_reference_identity(struct bit_reader *in)
{
    /* bsicAndCarrier, ci, requestIndex, systemInfoIndex, ciAndLAC */
    static const unsigned widths[] = {16, 16, 4, 5, 32};
    for (unsigned left = bits_take(in, 2) + 1; left > 0; left--) {
        unsigned choice = bits_take(in, 3);
        if (choice >= COUNT_OF(widths))
            return false;
        bits_take(in, widths[choice]);
    }
    return true;
}

static enum status read_location(struct rrlp_answer *answer, struct bit_reader *in,
                                 struct fault *fault)
{
    bool has_time_of_week = bits_take(in, 1);
    bits_take(in, 16); /* refFrame */
    bits_take(in, has_time_of_week ? 24 : 0);
    bits_take(in, 1); /* fixType */
    uint8_t shape[32];
    size_t size = bits_take(in, 5) + 1;
    for (size_t i = 0; i < size; i++)
        shape[i] = (uint8_t)bits_take(in, 8);
    answer->verdict = RRLP_LOCATED;
    return gad_estimate_decode(&answer->estimate, shape, size, fault);
}

static void read_location_error(struct rrlp_answer *answer, struct bit_reader *in)
{
    bits_take(in, 1); /* extension */
    answer->verdict = RRLP_NOT_LOCATED;
    answer->wants_assistance = bits_take(in, 1);
    bool is_extension = bits_take(in, 1);
    unsigned index = is_extension ? ROOT_REASONS + bits_take(in, 7) : bits_take(in, 4);
    size_t known = is_extension ? COUNT_OF(location_errors) : ROOT_REASONS;
    answer->reason = index < known ? location_errors[index] : UNKNOWN_REASON;
}

static enum status read_response(struct rrlp_answer *answer, struct bit_reader *in,
                                 struct fault *fault)
{
    bits_take(in, 1); /* extension */
    unsigned parts = bits_take(in, 7);
    if (parts & RRLP_HAS_MULTIPLE_SETS)
        skip_multiple_sets(in);
    if (parts & RRLP_HAS_REFERENCE_IDENTITY && !skip_reference_identity(in))
        return unsupported(fault, "this kind of referenceIdentity");
    if (parts & RRLP_HAS_OTD_MEASUREMENTS)
        return unsupported(fault, "otd-MeasureInfo (E-OTD)");
    if (parts & RRLP_HAS_LOCATION)
        return read_location(answer, in, fault);
    if (parts & RRLP_HAS_GPS_MEASUREMENTS)
        return unsupported(fault, "gps-MeasureInfo (MS-assisted GPS)");
    if (!(parts & RRLP_HAS_ERROR))
        return unsupported(fault, "a response with neither locationInfo nor locationError");
    read_location_error(answer, in);
    return STATUS_OK;
}

static void read_protocol_error(struct rrlp_answer *answer, struct bit_reader *in)
{
    bits_take(in, 2);                  /* extension, extensionContainer */
    unsigned index = bits_take(in, 4); /* with its own extension bit */
    answer->verdict = RRLP_NOT_UNDERSTOOD;
    answer->reason = index < COUNT_OF(protocol_errors) ? protocol_errors[index] : UNKNOWN_REASON;
}

enum status rrlp_answer_read(struct rrlp_answer *answer, struct span octets, struct fault *fault)
{
    struct bit_reader in = {octets};
    struct rrlp_head head = rrlp_head_read(&in);
    enum status status = STATUS_OK;
    *answer = (struct rrlp_answer){head.reference};
    if (head.component == RRLP_RESPONSE)
        status = read_response(answer, &in, fault);
    else if (head.component == RRLP_PROTOCOL_ERROR)
        read_protocol_error(answer, &in);
    else
        status = unsupported(fault, "a component other than msrPositionRsp or protocolError");
    if (in.ran_out)
        return fault_set(fault, STATUS_INVALID, NULL, "it is cut short after %zu octets",
                         octets.length);
    return status;
}
