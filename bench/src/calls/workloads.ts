// Each workload repeats one operation and throws on a wrong answer, so that none can be optimised away.
import { AbilityBuilder, createMongoAbility, subject } from '@casl/ability';
import { newEnforcer, newModelFromString } from 'casbin';
import type { Request } from 'express';
import { createEnvironment } from '../../../dist/core/environment.js';
import { createAuthentication, PostFilter, PreAuthorize, runAs } from '../../../dist/index.js';
import { readPath } from '../../../dist/web/filters/firewall.js';
import { collectRules } from '../../../dist/web/rules/request-rules.js';
import { UrlRules } from '../../../dist/web/rules/url-rules.js';

export type Workload = (times: number) => void;

interface Doc {
  readonly ownerId: number;
}

const user = { id: 7, role: 'USER' };
const caller = createAuthentication({ name: 'bob', authorities: ['ROLE_USER'], principal: user });
const ownDocs = Array.from({ length: 64 }, (): Doc => ({ ownerId: user.id }));

class Documents {
  @PreAuthorize("hasRole('ADMIN') or #doc.ownerId == principal.id")
  mayEdit(doc: Doc): boolean {
    return doc !== undefined;
  }

  @PostFilter("filterObject.ownerId == principal.id or hasRole('ADMIN')")
  visible(rows: Doc[]): Doc[] {
    return rows;
  }
}

export const WORKLOADS = {
  '10 URL rules': () => urlRules(10),
  '1,000 URL rules': () => urlRules(1000),
  'Portcullis, a guarded call': () => {
    const documents = new Documents();
    return asCaller(overDocs((doc) => documents.mayEdit(doc)));
  },
  'CASL, can': () => {
    const { can, build } = new AbilityBuilder(createMongoAbility);
    can('edit', 'Doc', { ownerId: user.id });
    const ability = build();
    for (const doc of ownDocs) subject('Doc', doc);
    return overDocs((doc) => ability.can('edit', doc));
  },
  'casbin, enforceSync': async () => {
    const enforcer = await newEnforcer(newModelFromString(CASBIN_MODEL));
    return overDocs((doc) => enforcer.enforceSync(user, doc));
  },
  '10,000 rows': () => postFilter(10_000),
  '100,000 rows': () => postFilter(100_000),
} satisfies Record<string, () => Workload | Promise<Workload>>;

export type WorkloadName = keyof typeof WORKLOADS;

const CASBIN_MODEL = `
[request_definition]
r = sub, obj
[policy_definition]
p = sub, obj
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.sub.role == 'ADMIN' || r.obj.ownerId == r.sub.id`;

function repeat(isRight: (index: number) => boolean): Workload {
  return (times) => {
    for (let index = 0; index < times; index++) if (!isRight(index)) throw new Error('A wrong answer.');
  };
}

function overDocs(allows: (doc: Doc) => boolean): Workload {
  return repeat((index) => allows(ownDocs[index % ownDocs.length] as Doc));
}

function asCaller(workload: Workload): Workload {
  return (times) => runAs(caller, () => workload(times));
}

/** From the text of a path to its rule. The paths are spread over the whole table. */
function urlRules(count: number): Workload {
  const areas = Array.from({ length: count / 2 }, (_, area) => `/api/area${String(area).padStart(3, '0')}`);
  const declared = collectRules([
    (auth) => {
      for (const area of areas) {
        auth.requestMatchers('GET', `${area}/items/{id}`).permitAll();
        auth.requestMatchers(`${area}/**`).denyAll();
      }
    },
  ]);
  const rules = new UrlRules(declared, createEnvironment({}).beans);
  const paths = Array.from({ length: 500 }, (_, id) => `${areas[id % areas.length]}/items/${id}`);
  const req = { method: 'GET', app: {} } as Request;
  return repeat((index) => {
    const { readings } = readPath(paths[index % paths.length] as string);
    return rules.applyingTo(req, readings)[0]?.entry.rule.source === 'permitAll';
  });
}

function postFilter(count: number): Workload {
  const documents = new Documents();
  const rows = Array.from({ length: count }, (_, index) => ({ ownerId: index % 10 }));
  return asCaller(repeat(() => documents.visible(rows).length === count / 10));
}
