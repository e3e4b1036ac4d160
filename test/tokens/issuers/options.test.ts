import { ConfigurationError } from 'portcullis-security';
import { expect, test } from 'vitest';
import { createResourceServerProvider } from '../../../src/tokens/issuers/resource-server.js';

const valid = { issuer: 'https://id.example', audience: 'api' };
const client = { clientId: 'api', clientSecret: 'secret' };
const second = { ...valid, issuer: 'https://second.example' };
const introspecting = (options, tokenPrefix?) => ({ ...options, introspection: { ...client, tokenPrefix } });

test.each([
  [{ audience: undefined }, 'needs an audience'],
  [{ audience: [] }, 'audience must be'],
  [{ audience: '' }, 'audience must be'],
  [{ issuer: undefined }, 'issuer must be'],
  [{ issuer: 'http://id.example' }, 'issuer must be an https URL'],
  [{ issuer: 'http://127.0.0.1.example' }, 'issuer must be an https URL'],
  [{ issuer: 'https://id.example?tenant=1' }, 'no query'],
  [{ jwksUri: 'http://id.example/jwks' }, 'jwksUri must be an https URL'],
  [{ jwksUri: 'https://user:secret@id.example' }, 'no password'],
  [{ jwksUrl: 'x' }, "Did you mean 'jwksUri'?"],
  [{ algorithms: ['HS256'] }, 'only asymmetric'],
  [{ preset: 'keycloack' }, "Did you mean 'keycloak'?"],
  [{ timeout: 5000 }, 'timeout must be a duration'],
  [{ keys: { tll: '1m' } }, "Did you mean 'ttl'?"],
  [{ keys: { cooldown: '0s' } }, 'longer than zero'],
  [{ namePrefix: '' }, 'namePrefix must be'],
  [{ nameClaim: 'a..b' }, 'nameClaim must name a claim'],
  [{ authorities: 'roles' }, 'must be a list'],
  [{ authorities: [{ claim: 'roles' }] }, 'authorities[0] needs exactly one of'],
  [{ authorities: [{ claim: 'roles', prefix: '', flag: 'A' }] }, 'exactly one of'],
  [{ authorities: [{ claim: 'roles', prefix: null }] }, 'prefix must be a string'],
  [{ authorities: [{ claim: 'roles', map: ['A'] }] }, 'map must be an object'],
  [{ introspection: { clientId: 'api' } }, 'clientSecret must be'],
  [{ introspection: { ...client, uri: 'http://id.example' } }, 'uri must be an https URL'],
])('%j is refused at start-up', (options, message) => {
  const start = () => createResourceServerProvider({ ...valid, ...options });
  expect(start).toThrow(ConfigurationError);
  expect(start).toThrow(message);
});

test.each([
  [[], 'at least one issuer'],
  [[valid, valid], 'twice'],
  [[introspecting(valid), introspecting(second, 'b_')], 'tokenPrefix'],
  [[introspecting(valid, 'ab'), introspecting(second, 'a')], 'tokenPrefix'],
])('a list that cannot route tokens is refused (%#)', (list, message) => {
  expect(() => createResourceServerProvider(list)).toThrow(message);
});

test.each(['localhost:8080', '127.0.0.1', '[::1]'])('http is allowed on %s', (host) => {
  expect(() => createResourceServerProvider({ ...valid, issuer: `http://${host}` })).not.toThrow();
});

test.each([
  [{ algorithms: ['ES256', 'HS256'] }, 'algorithms takes only asymmetric'],
  [{ algorithms: ['none'] }, 'algorithms takes only asymmetric'],
  [{ algorithms: [] }, 'algorithms must be'],
  [{ audience: ['api', ''] }, 'audience must be'],
  [{ audience: ['api', undefined] }, 'audience must be'],
  [{ authorizedParties: [undefined] }, 'authorizedParties must be'],
  [{ jwksUri: 'https://user@id.example' }, 'jwksUri must be an https URL'],
  [{ jwksUri: 'https://:secret@id.example' }, 'jwksUri must be an https URL'],
  [{ jwksUri: 'ftp://localhost/jwks' }, 'jwksUri must be an https URL'],
  [{ jwksUri: '/jwks' }, 'jwksUri must be an https URL'],
  [{ jwksUri: ['https://id.example/jwks'] }, 'jwksUri must be an https URL'],
  [{ allowHttpOrigins: ['xhttp://keycloak'] }, 'allowHttpOrigins takes exact origins'],
  [{ dispatcher: null }, 'dispatcher must come from'],
  [{ nameClaim: [] }, 'nameClaim must name a claim'],
  [{ nameClaim: 7 }, 'nameClaim must name a claim'],
  [{ nameClaim: ['user', 7] }, 'nameClaim must name a claim'],
  [{ authorities: [{ claim: [], prefix: '' }] }, 'authorities[0].claim must name a claim'],
  [{ authorities: [{ claim: 'a', flag: '' }] }, 'authorities[0].flag must be'],
  [{ authorities: [{ claim: 'a', prefix: '', delimiter: '' }] }, 'authorities[0].delimiter must be'],
  [{ authorities: [{ claim: 'a', map: { admins: '' } }] }, "authorities[0].map['admins'] must be"],
  [{ defaultAuthorities: 'false' }, 'defaultAuthorities must be'],
  [{ clockTolerance: 5 }, 'clockTolerance must be a duration'],
  [{ keys: { ttl: 5 } }, 'keys.ttl must be a duration'],
  [{ keys: { maxStale: 5 } }, 'keys.maxStale must be a duration'],
  [{ keys: { cooldown: 5 } }, 'keys.cooldown must be a duration'],
  [{ introspection: { ...client, clientId: '' } }, 'introspection.clientId must be'],
  [{ introspection: { ...client, tokenPrefix: '' } }, 'introspection.tokenPrefix must be'],
  [{ introspection: { ...client, cacheTtl: 5 } }, 'introspection.cacheTtl must be a duration'],
])('the error for %j names the option', (options, message) => {
  const start = () => createResourceServerProvider({ ...valid, ...options });
  expect(start).toThrow(ConfigurationError);
  expect(start).toThrow(message);
});

test.each([
  ['127.10.20.30', true],
  ['notlocalhost', false],
  ['localhost.example', false],
])('the host %s counts as loopback: %s', (host, isLoopback) => {
  const start = () => createResourceServerProvider({ ...valid, issuer: `http://${host}` });
  if (isLoopback) expect(start).not.toThrow();
  else expect(start).toThrow('issuer must be an https URL');
});
