import * as portcullis from 'portcullis-security';
import required from './required.cjs';
import { logIn } from './log-in.cjs';

console.log(required.httpSecurity === portcullis.httpSecurity ? 'One copy.' : 'Two copies.');
logIn(required).then((name) => console.log(`Logged in as ${name}.`));

// openid-client is not installed. That must cost a warning here, and not the build.
portcullis
  .httpSecurity()
  .oauth2Login({ providers: { company: { issuer: 'http://127.0.0.1', clientId: 'app' } } })
  .authorizeHttpRequests((rules) => rules.anyRequest().authenticated())
  .build();
