import { once } from 'node:events';
import { createServer } from 'node:net';
import { BerReader, BerWriter, FilterParser } from 'ldapts';
import { onTestFinished } from 'vitest';

const [BIND, BIND_RESULT, SEARCH, ENTRY, SEARCH_RESULT, REFERENCE] = [0x60, 0x61, 0x63, 0x64, 0x65, 0x73];
const same = (one, other) => String(one).toLowerCase() === String(other).toLowerCase();

/**
 * A stand-in for a domain controller of corp.example.com, which answers as Active Directory is documented to. An entry
 * has attributes, and `secret: { password, subCode }`. `binds` lists the names that were bound.
 */
export async function startDomainController(entries) {
  const controller = { binds: [], hangsUpAfterBind: false, connections: 0 };

  function bind(reader, connection) {
    reader.readInt();
    const [name, password] = [reader.readString(), reader.readString(0x80)];
    controller.binds.push(name);
    const nameOf = [
      (one) => one.dn,
      (one) => one.userPrincipalName,
      (one) => `${one.sAMAccountName}@corp.example.com`,
    ];
    const { secret } = nameOf.map((read) => entries.find((one) => same(read(one), name))).find(Boolean) ?? {};
    // A lockout is reported for any password. Every other state needs the right one.
    const subCode = secret?.subCode === '775' || secret?.password === password ? secret.subCode : '52e';
    connection.isBound = subCode === undefined;
    const problem = `80090308: LdapErr: DSID-0C09030B, comment: AcceptSecurityContext error, data ${subCode}, v4563\0`;
    return [
      connection.isBound || password === '' ? result(BIND_RESULT, 0) : result(BIND_RESULT, 49, problem),
    ];
  }

  function search(reader, connection) {
    if (!connection.isBound)
      return [result(SEARCH_RESULT, 1, '000004DC: LdapErr: a successful bind is needed')];
    const base = reader.readString().toLowerCase();
    for (const field of ['Enumeration', 'Enumeration', 'Int', 'Int', 'Boolean']) reader[`read${field}`]();
    const filter = FilterParser.parse(reader);
    const found = entries.filter((one) => one.dn.toLowerCase().endsWith(base) && matches(filter, one));
    return [...found.map(entryMessage), referral, result(SEARCH_RESULT, 0)];
  }

  const server = createServer({ noDelay: true }, (socket) => {
    const connection = { isBound: false };
    controller.connections++;
    socket.on('error', () => {});
    // The client waits for each answer, and its requests are small, so each arrives whole.
    socket.on('data', (data) => {
      const reader = new BerReader(data);
      reader.readSequence();
      const [id, operation] = [reader.readInt(), reader.readSequence()];
      const answers = { [BIND]: bind, [SEARCH]: search }[operation]?.(reader, connection) ?? [];
      socket.write(Buffer.concat(answers.map((write) => envelope(id, write))));
      if (controller.hangsUpAfterBind) socket.end();
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return Object.assign(controller, { url: `ldap://127.0.0.1:${server.address().port}` });
}

function matches(filter, entry) {
  const attribute = Object.keys(entry).find((name) => same(name, filter.attribute));
  if (!filter.filters) return [entry[attribute] ?? []].flat().some((value) => same(value, filter.value));
  return filter.filters[filter.type === 0xa0 ? 'every' : 'some']((part) => matches(part, entry));
}

function nested(writer, tag, write) {
  writer.startSequence(tag);
  write();
  writer.endSequence();
}

function envelope(id, write) {
  const writer = new BerWriter();
  nested(writer, 0x30, () => (writer.writeInt(id), write(writer)));
  return writer.buffer;
}

function result(tag, code, message = '') {
  return (writer) =>
    nested(writer, tag, () => (writer.writeEnumeration(code), writer.writeStringArray(['', message])));
}

/** A search from the domain's root also points to the other partitions. */
function referral(writer) {
  nested(writer, REFERENCE, () =>
    writer.writeString('ldap://zones.invalid/DC=DomainDnsZones,DC=corp,DC=example,DC=com'),
  );
}

function entryMessage({ dn, secret: _secret, ...attributes }) {
  const writeAttribute = (writer, type, values) => {
    writer.writeString(type);
    nested(writer, 0x31, () =>
      [values].flat().forEach((value) => writer.writeBuffer(Buffer.from(value), 0x04)),
    );
  };
  return (writer) =>
    nested(writer, ENTRY, () => {
      writer.writeString(dn);
      nested(writer, 0x30, () => {
        for (const pair of Object.entries(attributes))
          nested(writer, 0x30, () => writeAttribute(writer, ...pair));
      });
    });
}
