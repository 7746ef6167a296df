"""Rights from a TS 24.484 location user configuration document."""

from support import quote
from support.native import ANNA, BERT, CARL, client_of, located, submit, users_of

ANNA_DATA = "sip:anna@data.example.org"
USERS, GROUPS = "allow-request-location-of-users", "allow-request-location-of-groups"
SHARE = "allow-to-share-location-information"
CONFIGURE = "allow-change-location-configuration-of-users"
SUBSCRIBE = "allow-subscription-on-location-information"


def rule(action, conditions="", value="true"):
    return (f'<cp:rule id="r"><cp:conditions>{conditions}</cp:conditions>'
            f"<cp:actions><{action}>{value}</{action}></cp:actions></cp:rule>\n")


def identity(*ids, more=""):
    return "<cp:identity>" + "".join(f'<cp:one id="{each}"/>' for each in ids) + more + \
        "</cp:identity>"


def document(*rules, ids=()):
    return ('<location-user-configuration-data xmlns="urn:3gpp:mcs:location-user-config:1.0"'
            ' xmlns:cp="urn:ietf:params:xml:ns:common-policy" domain="mc.example.org">\n'
            + "".join(f"<mc-service-id> {each} </mc-service-id>" for each in ids)
            + f"<cp:ruleset>{''.join(rules)}</cp:ruleset></location-user-configuration-data>")


def put(api, user, body, expect=200):
    return api.put(f"users/{quote(user)}/location-user-config", body=body, expect=expect, headers={
        "Content-Type": "application/vnd.3gpp.mcs-location-user-config+xml"}).json()


def test_a_document_sets_what_it_can_say_and_leaves_the_rest(lmsd, api):
    submit(api, located(BERT), located(CARL))
    api.put(f"users/{ANNA}", {"initialLabel": "Radio 1", "rights": {
        "locate": {"all": True}, "history": {"ids": [BERT]}}}, expect=201)
    text = document(rule(USERS, identity(BERT, CARL)), rule(USERS, identity(BERT), "false"),
                    rule(GROUPS, identity("fire")), rule(CONFIGURE, value="0"), rule(SUBSCRIBE),
                    rule(SHARE, identity(more="<cp:many/>")), rule("allow-something-else"),
                    ids=("SIP:anna@MC.example.org", ANNA_DATA))
    for body in (text, text.encode("utf-16")):
        assert put(api, ANNA, body) == {
            "id": ANNA, "otherIds": [ANNA_DATA], "initialLabel": "Radio 1",
            "rights": {"locate": {"ids": [BERT, CARL], "groups": ["fire"]},
                       "history": {"ids": [BERT]}, "subscribe": True},
            "sharesWith": {"all": True}}

    put(api, BERT, document(rule(SHARE, identity(ANNA_DATA))))
    put(api, CARL, document())
    lmsd.restart()
    assert users_of(client_of(api, "user", ANNA).items("locations")) == [BERT]


def test_what_rights_cannot_express_is_refused_and_changes_nothing(api):
    for body, cause in (
            (document(rule(USERS, identity(more='<cp:many domain="example.org"/>'))), "2: <many>"),
            (document(rule(SHARE, identity(
                more=f'<cp:many><cp:except id="{BERT}"/></cp:many>'))), "<many>"),
            (document(rule(USERS, identity(BERT) + "<cp:validity/>")), "<validity>"),
            (document(rule(GROUPS)), "must name its groups"),
            (document(rule(USERS, value="perhaps")), "true or false"),
            (document(ids=[BERT]), "another user's"),
            ("<ruleset/>", "<location-user-configuration-data>"), (document()[:-1], "line 2")):
        assert cause in put(api, ANNA, body, 400)["detail"]
    assert api.items("users") == []
    entry = put(api, ANNA, document(rule(GROUPS), rule(USERS)))
    assert entry["rights"] == {"locate": {"all": True}}
