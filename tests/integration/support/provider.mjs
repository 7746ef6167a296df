// npm's oidc-provider on loopback, set up as a site would for the console. Prints its issuer.
// Usage: node provider.mjs DIRECTORY_OF_NODE_MODULES SETTINGS_FILE
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';

const [modules, settingsFile] = process.argv.slice(2);
const { default: Provider } = await import(createRequire(`${modules}/`).resolve('oidc-provider'));
const SHORTENING = 27; // of each token's life, which leaves 3 s of lmsd's leeway to wait for

// Read at each use, so that a test can change them.
const settings = () => JSON.parse(readFileSync(settingsFile));

const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const issuer = `http://127.0.0.1:${server.address().port}`;
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });

const provider = new Provider(issuer, {
  clients: [{
    client_id: 'lmsd-console',
    token_endpoint_auth_method: 'none',
    grant_types: ['authorization_code', 'refresh_token'],
    redirect_uris: ['http://127.0.0.1/'],
  }],
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  cookies: { keys: ['for tests'] },
  clientBasedCORS: (context, origin) => origin === new URL(settings().home).origin,
  findAccount: (context, sub) => (settings().disabled ? undefined : { accountId: sub, claims: () => ({ sub }) }),
  extraTokenClaims: (context, { accountId }) => (
    { email: `${accountId}@example.org`, email_verified: true, groups: settings().groups }),
  formats: { customizers: { jwt(context, token, { payload }) { payload.exp -= SHORTENING; } } },
  ttl: { AccessToken: () => settings().lifetime },
  features: {
    revocation: { enabled: true },
    resourceIndicators: {
      defaultResource: () => 'urn:lmsd',
      useGrantedResource: () => true,
      getResourceServerInfo: () => (
        { scope: '3gpp:mc:location_management_service', audience: settings().audience, accessTokenFormat: 'jwt' }),
    },
  },
});

// Each test has a console of its own.
const isHome = (uri) => uri === settings().home;
Object.assign(provider.Client.prototype, { redirectUriAllowed: isHome, postLogoutRedirectUriAllowed: isHome });

provider.use(async (context, next) => {
  if (settings().down) context.throw(503, { expose: true, headers: { 'Access-Control-Allow-Origin': '*' } });
  await next();
  // Its pages would fetch a font from the Internet.
  if (typeof context.body === 'string') context.body = context.body.replace(/@import url\(.*?\);/g, '');
});
server.on('request', provider.callback());
console.log(issuer);
