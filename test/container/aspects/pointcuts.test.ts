import { afterEach, expect, test, vi } from 'vitest';
import { ConfigurationError, PermitAll } from 'portcullis-security';
import {
  Aspect,
  Bean,
  Before,
  defineAnnotation,
  Repository,
  Scope,
  Service,
} from 'portcullis-security/container';
import { GetMapping, RestController } from 'portcullis-security/controllers';
import { start } from '../support.js';

afterEach(() => vi.restoreAllMocks());

const Audited = defineAnnotation('Audited');

class Crud {
  @Audited remove(_id) {}
  count() {}
}
@Service
class UserService extends Crud {
  create(_name, _role) {}
  @Audited createAll() {}
  override remove(_id) {}
}
@Repository
@Audited
@Scope('prototype')
class UserRepository {
  create(_row) {}
}
@RestController('/users')
class Pages {
  @GetMapping('/') @PermitAll list() {}
}
class Config {
  @Bean('mail-sender') mail() {
    return { send() {} };
  }
}

const CALLS = {
  userService: ['create', 'createAll', 'remove', 'count'],
  userRepository: ['create'],
  pages: ['list'],
  'mail-sender': ['send'],
};

async function advisedBy(pointcut) {
  const seen = [];
  @Aspect
  class Spy {
    @Before(pointcut) note({ signature }) {
      seen.push(signature.replace('User', ''));
    }
  }
  const context = await start(UserService, UserRepository, Pages, Config, Spy);
  for (const [bean, methods] of Object.entries(CALLS)) for (const name of methods) context.get(bean)[name]();
  return seen.join(' ');
}

test.each([
  ['execution(* *Service.create*(..))', 'Service.create Service.createAll'],
  ['execution(public * *..*Service.create(..))', 'Service.create'],
  ['execution(* create(..))', 'Service.create Repository.create'],
  ['execution(* create*())', 'Service.createAll'],
  ['execution(* create*(*))', 'Repository.create'],
  ['execution(* create*(*, ..))', 'Service.create Repository.create'],
  ['execution(* UserService.*(..))', 'Service.create Service.createAll Service.remove'],
  ['execution(* Crud.*(..))', 'Service.remove Service.count'],
  ['execution(* Crud+.c*(..))', 'Service.create Service.createAll Service.count'],
  ['within(Crud)', 'Service.count'],
  ['bean(*Repository)', 'Repository.create'],
  ['bean(mail-*)', 'mail-sender.send'],
  ['@annotation(Audited)', 'Service.createAll Service.remove'],
  ['@annotation(com.acme.Audited) and not execution(* remove(..))', 'Service.createAll'],
  ['@within(Audited)', 'Repository.create'],
  ['@within(RestController)', 'Pages.list'],
  ['@annotation(GetMapping) && @annotation(PermitAll)', 'Pages.list'],
  ['bean(pages) || bean(user*) && execution(* count())', 'Service.count Pages.list'],
  ['(bean(pages) || bean(user*)) && !execution(* c*(..))', 'Service.remove Pages.list'],
  ['!bean(user*)', 'Pages.list mail-sender.send'],
])('%s', async (pointcut, expected) => {
  const emit = vi.spyOn(process, 'emitWarning');
  expect(await advisedBy(pointcut)).toBe(expected);
  expect(emit).not.toHaveBeenCalled();
});

test('a pointcut that matches nothing is reported at start-up', async () => {
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  expect(await advisedBy('execution(* *Servcie.*(..))')).toBe('');
  expect(emit).toHaveBeenCalledExactlyOnceWith(
    expect.stringContaining("'execution(* *Servcie.*(..))' of Spy.note()"),
    expect.objectContaining({ code: 'PORTCULLIS_POINTCUT_UNMATCHED' }),
  );
});

test.each([
  ['', 'Expected a designator'],
  ['bean(a) &&', 'Expected a designator'],
  ['bean(a) & bean(b)', "Expected '&&', '||' or the end at character 8"],
  ['(bean(a)', "Expected ')'"],
  ['bean()', 'not a name pattern'],
  ['execution(create(..))', 'where * is the return type'],
  ['execution(* create)', 'where * is the return type'],
  ['execution(void create(..))', 'Write * in place of void'],
  ['execution(private * create(..))', 'cannot test for private'],
  ['execution(* create(String))', 'Parameter types do not exist'],
  ['execution(* com.acme.service.*.*(..))', 'Classes have no package'],
  ['within(com.acme..*)', 'Classes have no package'],
  ['@annotation(@Audited)', 'without the @'],
  ['args(id)', 'args() is not supported'],
  ['serviceMethods()', 'keep its text in a constant'],
  ['!'.repeat(3000), 'at most 2000 characters'],
  [undefined, 'needs a pointcut'],
])('a pointcut that cannot mean the same here is refused when it is declared: %#', (pointcut, message) => {
  expect(() => Before(pointcut)).toThrow(ConfigurationError);
  expect(() => Before(pointcut)).toThrow(message);
});
