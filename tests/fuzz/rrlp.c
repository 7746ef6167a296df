/* A handset's answer in RRLP, and the TS 23.032 shape within it. */
#include "fuzz.h"
#include "rrlp/codec.h"

#include <math.h>

FUZZ_TARGET
{
    struct rrlp_answer answer;
    struct fault fault;
    if (rrlp_answer_read(&answer, input, &fault) != STATUS_OK) {
        assert_legible(fault.text);
        return;
    }
    assert_true(answer.reference <= RRLP_LAST_REFERENCE);
    if (answer.verdict == RRLP_LOCATED)
        assert_true(fabs(answer.estimate.point.lat) <= 90 &&
                    fabs(answer.estimate.point.lon) <= 180);
    else
        assert_legible(answer.reason);
}
