import { PlainStore } from '../../support/site.js';
import { securityWithUsers } from '../../support/users.js';
import { editRecords } from '../support.js';

export const NOBODY = 'anonymousUser';
export const DAY = 86_400_000;

export const site = (options = {}, users) => securityWithUsers(users).formLogin().sessionManagement(options);

/** `/public/note?text=` keeps its first text in the session, and answers with it. */
export const notes = (router) =>
  router.get('/public/note', (req, res) => res.json((req.session.note ??= req.query.text) ?? null));

/** Expires the records beside the sessions by one field of their `cookie`. */
export class ExpiringStore extends PlainStore {
  #ends = new Map();

  constructor(field = 'expires') {
    super();
    this.endOf = (cookie) => (field === 'expires' ? Number(cookie.expires) : Date.now() + cookie[field]);
  }
  purge() {
    for (const [id, end] of this.#ends) if (!(Date.now() < end)) this.records.delete(id);
  }
  get(id, callback) {
    this.purge();
    super.get(id, callback);
  }
  set(id, record, callback) {
    if (id.startsWith('pc-')) this.#ends.set(id, this.endOf(record.cookie));
    super.set(id, record, callback);
  }
}

export const recordsWith = ({ records }, field) =>
  [...records].filter(([, text]) => field in JSON.parse(text));

export function evict(store, field) {
  for (const [id] of recordsWith(store, field)) store.records.delete(id);
}

/** Returns a function that writes the present records back, as a request in flight would. */
export function inFlight(store, field) {
  const records = recordsWith(store, field);
  return () => records.forEach(([id, text]) => store.records.set(id, text));
}

/** Makes the stored sessions those that version 0.1 wrote. */
export function asVersion01(store) {
  editRecords(store, ({ portcullis }) => {
    for (const field of ['permit', 'everyone', 'binding']) delete portcullis?.login?.[field];
  });
}
