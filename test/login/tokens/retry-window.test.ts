import { describe, expect, test } from 'vitest';
import { ada, INVALID, MINUTE, REVOKED, SECOND, setUp, stopClock } from '../../tokens/set-up.js';

/** The client never saw `lost`, and still has `held` 30 seconds later. */
async function loseAnAnswer(options = { refreshRetryWindow: '5m' }) {
  const advance = stopClock();
  const service = setUp(options);
  const held = (await service.tokens.issue(ada)).refreshToken;
  const lost = await service.tokens.refresh(held);
  advance(30 * SECOND);
  return { ...service, advance, held, lost };
}

describe('refreshRetryWindow', () => {
  test('a retry works, without an alarm', async () => {
    const { tokens, check, held, lost, published, advance } = await loseAnAnswer();
    const retried = await tokens.refresh(held);
    expect(retried.refreshToken).not.toBe(lost.refreshToken);
    advance(10 * MINUTE);
    expect((await check((await tokens.refresh(retried.refreshToken)).accessToken)).name).toBe('ada');
    expect(published('tokenReuse')).toEqual([]);
  });

  test('retries that race all get the same token', async () => {
    const { tokens, held } = await loseAnAnswer();
    const answers = await Promise.all([1, 2, 3].map(() => tokens.refresh(held)));
    expect(new Set(answers.map(({ refreshToken }) => refreshToken)).size).toBe(1);
  });

  test('the replaced successor counts as reuse, and ends the login', async () => {
    const { tokens, check, held, lost, published } = await loseAnAnswer();
    const retried = await tokens.refresh(held);
    await expect(tokens.refresh(lost.refreshToken)).rejects.toMatchObject(INVALID);
    await expect(check(retried.accessToken)).rejects.toMatchObject(REVOKED);
    await expect(tokens.refresh(retried.refreshToken)).rejects.toMatchObject(INVALID);
    expect(published('tokenReuse')).toHaveLength(1);
  });

  test('there is no retry once the successor has been used', async () => {
    const { tokens, held, lost, published } = await loseAnAnswer();
    await tokens.refresh(lost.refreshToken);
    await expect(tokens.refresh(held)).rejects.toMatchObject(INVALID);
    expect(published('tokenReuse')).toHaveLength(1);
  });

  test('retrying does not extend the window', async () => {
    const { tokens, held, advance, published } = await loseAnAnswer();
    await tokens.refresh(held);
    advance(4 * MINUTE);
    await tokens.refresh(held);
    advance(MINUTE);
    await expect(tokens.refresh(held)).rejects.toMatchObject(INVALID);
    expect(published('tokenReuse')).toHaveLength(1);
  });

  test('a retry does not outlive a logout', async () => {
    const { tokens, held, lost, logOut } = await loseAnAnswer();
    await logOut(lost.accessToken);
    await expect(tokens.refresh(held)).rejects.toMatchObject(INVALID);
  });

  test('is off by default', async () => {
    const { tokens, held } = await loseAnAnswer({});
    await expect(tokens.refresh(held)).rejects.toMatchObject(INVALID);
  });
});
