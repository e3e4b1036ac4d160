import { Controller, Get, Injectable } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import {
  BCryptPasswordEncoder,
  httpSecurity,
  InMemoryUserDetailsManager,
  PreAuthorize,
  User,
} from 'portcullis-security';

@Injectable()
class Reports {
  @PreAuthorize("hasRole('ADMIN')")
  read() {
    return 'the report';
  }
}

@Controller()
class ReportsController {
  constructor(private readonly reports: Reports) {}

  @Get('report')
  read() {
    return this.reports.read();
  }
}

it('logs in, and calls a guarded provider', async () => {
  const hash = await new BCryptPasswordEncoder(4).encode('a long passphrase');
  const security = httpSecurity()
    .userDetailsService(
      new InMemoryUserDetailsManager([User.withUsername('ada').password(hash).roles('ADMIN').build()]),
    )
    .jwt({ secret: process.env.JWT_SECRET })
    .tokenEndpoints()
    .authorizeHttpRequests((rules) => rules.anyRequest().authenticated())
    .build();
  const module = await Test.createTestingModule({
    controllers: [ReportsController],
    providers: [Reports],
  }).compile();
  const app = module.createNestApplication().use(security);
  await app.listen(0, '127.0.0.1');
  try {
    const url = await app.getUrl();
    expect((await fetch(`${url}/report`)).status).toBe(401);
    const body = new URLSearchParams({ username: 'ada', password: 'a long passphrase' });
    const { accessToken } = await (await fetch(`${url}/api/auth/login`, { method: 'POST', body })).json();
    const report = await fetch(`${url}/report`, { headers: { authorization: `Bearer ${accessToken}` } });
    expect(await report.text()).toBe('the report');
    expect(() => module.get(Reports).read()).toThrow();
  } finally {
    await app.close();
  }
}, 60_000);
