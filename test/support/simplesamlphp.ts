import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { selfSigned } from './certificates.js';
import { send } from './http.js';
import { directoryOf, freePort, SIMPLESAMLPHP, supervise } from './servers.js';
import { newVisitor } from './site.js';

const ACCOUNTS = {
  'ada:secret': { uid: ['ada'], mail: ['ada@example.com'], groups: ['engineers', 'All Staff'] },
  'bob:secret': { uid: ['bob'], groups: ['guests'] },
};

/** Each PHP file reads a JSON file at each request, so a test can change the settings at any time. */
const fromJson = (variable, file) =>
  `<?php $${variable} = json_decode(file_get_contents('${file}'), true);\n`;

/** The hidden fields and the target of the form on a page. */
export function formIn(html) {
  const decode = (text) => text.replaceAll('&amp;', '&');
  const inputs = [...html.matchAll(/<input type="hidden"[^>]*? name="(\w+)" value="([^"]*)"/g)];
  const fields = Object.fromEntries(inputs.map(([, name, value]) => [name, decode(value)]));
  return { action: decode(/<form[^>]*? action="([^"]*)"/s.exec(html)?.[1] ?? ''), fields };
}

/** Debian's SimpleSAMLphp as an identity provider. It is on `localhost`, which is another site than 127.0.0.1. */
export async function startSimpleSamlPhp() {
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-simplesamlphp-'));
  const port = await freePort();
  const url = `http://localhost:${port}`;
  const entityId = 'urn:example:idp';
  const write = (name, value) => writeFileSync(join(directory, `${name}.json`), JSON.stringify(value));
  const files = {
    config: 'config',
    authsources: 'config',
    'saml20-idp-hosted': 'metadata',
    'saml20-sp-remote': 'metadata',
  };
  for (const [name, variable] of Object.entries(files))
    writeFileSync(join(directory, `${name}.php`), fromJson(variable, join(directory, `${name}.json`)));
  mkdirSync(join(directory, 'sessions'));
  write('config', {
    baseurlpath: `${url}/`,
    ...Object.fromEntries(
      ['certdir', 'loggingdir', 'datadir', 'tempdir', 'metadatadir'].map((name) => [name, `${directory}/`]),
    ),
    secretsalt: 'a salt for tests',
    timezone: 'UTC',
    showerrors: true,
    'logging.handler': 'file',
    'enable.saml20-idp': true,
    'module.enable': { exampleauth: true },
    'session.cookie.secure': false,
    'session.phpsession.savepath': join(directory, 'sessions'),
    'trusted.url.domains': null,
  });
  write('authsources', { accounts: { 0: 'exampleauth:UserPass', ...ACCOUNTS } });

  const keys = { old: selfSigned('old'), new: selfSigned('new') };
  for (const [name, { privateKey, certificate }] of Object.entries(keys)) {
    writeFileSync(join(directory, `${name}.key`), privateKey);
    writeFileSync(join(directory, `${name}.crt`), certificate);
  }
  const signWith = (name) =>
    write('saml20-idp-hosted', {
      [entityId]: {
        host: '__DEFAULT__',
        auth: 'accounts',
        privatekey: `${name}.key`,
        certificate: `${name}.crt`,
      },
    });
  signWith('old');
  write('saml20-sp-remote', {});
  // The provider learns about an app by parsing the app's own metadata.
  writeFileSync(
    join(directory, 'router.php'),
    `<?php
    if ($_SERVER['REQUEST_URI'] !== '/parse-metadata') return false;
    require '${SIMPLESAMLPHP}/_include.php';
    $xml = file_get_contents('php://input');
    if (SimpleSAML\\Utils\\XML::isValid($xml, 'saml-schema-metadata-2.0.xsd') !== true) exit('The schema rejects it.');
    echo json_encode(SimpleSAML\\Metadata\\SAMLParser::parseString($xml)->getMetadata20SP());`,
  );

  const ask = (path, options) => send(port, path, options);
  const server = await supervise({
    directory,
    program: join(directoryOf('php'), 'php'),
    args: [
      ...['-d', 'display_errors=0', '-d', 'opcache.enable_cli=1'],
      ...['-S', `127.0.0.1:${port}`, '-t', SIMPLESAMLPHP, join(directory, 'router.php')],
    ],
    options: { env: { ...process.env, SIMPLESAMLPHP_CONFIG_DIR: directory } },
    crashSignal: 'SIGKILL',
    probe: () => ask('/saml2/idp/metadata.php'),
  });

  /** A browser's visits to the provider. `open` follows redirects until it gets a page or leaves the provider. */
  function visitor() {
    const { send: visit } = newVisitor(ask, '');
    async function open(location, form) {
      const answer = await visit(location.slice(url.length), {
        form,
        headers: { host: `localhost:${port}` },
      });
      return answer.headers.location?.startsWith(url) ? open(answer.headers.location) : answer;
    }
    /** Returns the form that the provider has the browser post. */
    async function signIn(location, username = 'ada') {
      let page = await open(location);
      const { AuthState } = formIn(page.text).fields;
      if (AuthState)
        page = await open(`${url}/module.php/core/loginuserpass.php`, {
          AuthState,
          username,
          password: 'secret',
        });
      const form = formIn(page.text);
      if (!form.fields.SAMLResponse)
        throw new Error(
          `SimpleSAMLphp answered: ${/<pre[^>]*>(.*?)<\/pre>/s.exec(page.text.split('Debug')[1] ?? '')?.[1] ?? page.text}`,
        );
      return form;
    }
    return { open, signIn };
  }

  return {
    ...server,
    url,
    entityId,
    keys,
    signWith,
    visitor,
    metadataUrl: `${url}/saml2/idp/metadata.php`,
    /** Trusts one app from now on. `more` adds settings of saml20-sp-remote. */
    async register(metadata, more = {}) {
      const app = JSON.parse((await ask('/parse-metadata', { body: metadata })).text);
      write('saml20-sp-remote', {
        [app.entityid]: {
          ...app,
          NameIDFormat: 'urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified',
          'simplesaml.nameidattribute': 'uid',
          'sign.logout': true,
          'validate.logout': true,
          ...more,
        },
      });
    },
  };
}
