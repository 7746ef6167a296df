#include "console/sign_in.h"

#include "base/json_writer.h"

/* A provider may refuse a scope that it does not know, so the usual ones must be on its list. */
static struct strings scopes_to_ask(const struct issuer_settings *settings,
                                    const struct provider *provider, struct arena *arena)
{
    struct strings scopes = {0};
    strings_add(&scopes, arena, "openid");
    STRINGS_FOR_EACH (scope, settings->sign_in_scopes)
        strings_add(&scopes, arena, scope);
    if (settings->sign_in_scopes.count)
        return scopes;
    STRINGS_FOR_EACH (scope, STRINGS("profile", "email", "groups", "offline_access")) {
        if (strings_contain(provider->scopes, scope))
            strings_add(&scopes, arena, scope);
    }
    if (settings->policy.scopes.count)
        strings_add(&scopes, arena, settings->policy.scopes.items[0]);
    return scopes;
}

void sign_in_write(struct buf *out, const struct issuer *issuer, struct arena *arena)
{
    const struct issuer_settings *settings = issuer_settings_of(issuer);
    const struct provider *provider = issuer_provider(issuer);
    json_begin_object(out, NULL);
    json_put_text(out, "clientId", settings->client_id);
    if (settings->client_id && provider) {
        json_put_text(out, "issuer", settings->policy.issuer);
        json_put_texts(out, "scopes", scopes_to_ask(settings, provider, arena));
        json_put_text(out, "authorizationUrl", provider->authorization);
        json_put_text(out, "tokenUrl", provider->token);
        json_put_text(out, "revocationUrl", provider->revocation);
        json_put_text(out, "endSessionUrl", provider->end_session);
    }
    json_end_object(out);
}

struct strings sign_in_called_urls(const struct issuer *issuer, struct arena *arena)
{
    const struct provider *provider = issuer_provider(issuer);
    struct strings urls = {0};
    if (!issuer_settings_of(issuer)->client_id || !provider)
        return urls;
    strings_add(&urls, arena, provider->token);
    if (provider->revocation)
        strings_add(&urls, arena, provider->revocation);
    return urls;
}
