import { inflateRawSync } from 'node:zlib';
import { signXml } from '@node-saml/node-saml/lib/xml.js';
import { saml2Login } from 'portcullis-security/saml';
import { expect, test } from 'vitest';
import { selfSigned } from '../../support/certificates.js';
import { startSite } from '../../support/site.js';
import { securityWithUsers } from '../../support/users.js';

const [APP, CALLBACK] = ['https://app.example.com', '/login/saml2/sso/corp'];
const { privateKey, certificate } = selfSigned('idp');

/** A response in another style than SimpleSAMLphp's: default namespaces, and one attribute for each value. */
function responseTo(location) {
  const query = new URL(location).searchParams;
  const [, id] = / ID="([^"]+)"/.exec(inflateRawSync(Buffer.from(query.get('SAMLRequest'), 'base64')));
  const [now, soon] = [0, 60_000].map((later) => new Date(Date.now() + later).toISOString());
  const group = (name) => `<Attribute Name="groups"><AttributeValue>${name}</AttributeValue></Attribute>`;
  const xml = `<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="r" Version="2.0" IssueInstant="${now}">
    <Status><StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></Status>
    <Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="a" Version="2.0" IssueInstant="${now}">
      <Issuer>idp</Issuer>
      <Subject><NameID>ada</NameID><SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <SubjectConfirmationData InResponseTo="${id}" Recipient="${APP}${CALLBACK}" NotOnOrAfter="${soon}"/>
      </SubjectConfirmation></Subject>
      <Conditions><AudienceRestriction><Audience>${APP}/saml2/metadata</Audience></AudienceRestriction></Conditions>
      <AttributeStatement>${group('admin')}${group('staff')}</AttributeStatement>
      <AuthnStatement AuthnInstant="${now}"/>
    </Assertion></Response>`;
  const place = { reference: "//*[local-name(.)='Issuer']", action: 'after' };
  const key = { privateKey, signatureAlgorithm: 'sha256', digestAlgorithm: 'sha256' };
  const signed = signXml(xml, "//*[local-name(.)='Assertion']", place, key);
  return { SAMLResponse: Buffer.from(signed).toString('base64'), RelayState: query.get('RelayState') };
}

test('a SAML assertion works once, and for no later request', async () => {
  const corp = { entityId: 'idp', ssoUrl: 'https://idp.example.com/sso', certificates: [certificate] };
  const providers = { corp: { ...corp, authoritiesAttribute: 'groups' } };
  const site = await startSite(
    securityWithUsers()
      .formLogin()
      .with(saml2Login({ baseUrl: APP, providers })),
  );
  const start = async (browser) =>
    responseTo((await browser.open('/saml2/authenticate/corp')).headers.location);
  async function finish(browser, form) {
    await browser.open((await site.send(CALLBACK, { form })).headers.location);
    return (await browser.send('/admin')).status;
  }

  const browser = site.visitor();
  const form = await start(browser);
  const thief = site.visitor(browser.cookies);
  expect([await finish(browser, form), await finish(thief, form)]).toEqual([200, 401]);
  expect(await finish(thief, { ...(await start(thief)), SAMLResponse: form.SAMLResponse })).toBe(401);
});
