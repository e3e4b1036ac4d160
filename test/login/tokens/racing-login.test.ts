import { AuthenticationManager, BCryptPasswordEncoder, UsernamePasswordProvider } from 'portcullis-security';
import { expect, test } from 'vitest';
import { interpose, setUp } from '../../tokens/set-up.js';

/** Logs ada in, while `change` is made to her account just as her password is being checked. */
async function logInDuring(change) {
  const { tokens, users, check } = setUp();
  const encoder = new BCryptPasswordEncoder(4);
  const ada = { username: 'ada', authorities: [], password: await encoder.encode('the old password') };
  users.updateUser(ada);
  interpose(encoder, 'matches', async () => {
    users.updateUser({ ...ada, ...(await change(encoder)) });
    await tokens.revokeUser('ada');
  });
  const manager = new AuthenticationManager([new UsernamePasswordProvider(users, encoder)]);
  const authentication = await manager.authenticate({ username: 'ada', password: 'the old password' });
  return check((await tokens.issue(authentication)).accessToken);
}

test('a login with the old password does not outlive a password change', async () => {
  const login = logInDuring(async (encoder) => ({ password: await encoder.encode('a new password') }));
  await expect(login).rejects.toMatchObject({ status: 401, code: 'ERR_BAD_CREDENTIALS' });
});

test('a new hash of the same password does not stop it', async () => {
  const login = logInDuring(async (encoder) => ({ password: await encoder.encode('the old password') }));
  await expect(login).resolves.toMatchObject({ name: 'ada' });
});
