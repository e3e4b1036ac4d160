import { createHash } from 'node:crypto';
import { InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { expect, test } from 'vitest';
import { DAY, INVALID, REVOKED, setUp, signElsewhere } from '../tokens/set-up.js';

// Records written by hand from docs/reference/stores.md. Data outlives releases, so these must go on passing unchanged.
const digest = (...parts) => createHash('sha256').update(JSON.stringify(parts)).digest('base64url');

test('a family in the documented format can be refreshed, and revoked by its owner', async () => {
  const [seed, refreshTokenStore] = ['s'.repeat(22), new InMemoryRefreshTokenStore()];
  const body = seed + 't'.repeat(43);
  const data = {
    username: 'ada',
    generation: 0,
    createdAt: Date.now(),
    hash: digest('token', 'refresh', body),
    rotations: [],
  };
  const ids = { id: digest('family', 'refresh', seed), owner: digest('owner', 'refresh', 'ada') };
  refreshTokenStore.create(
    { ...ids, version: 1, expiresAt: Date.now() + DAY, data: JSON.stringify(data) },
    1,
  );
  const { tokens } = setUp({ refreshTokenStore });
  const { refreshToken } = await tokens.refresh(body + digest('check', 'refresh', body).slice(0, 11));
  expect(refreshTokenStore.find(ids.id)).toMatchObject(ids);
  refreshTokenStore.removeAll(ids.owner);
  await expect(tokens.refresh(refreshToken)).rejects.toMatchObject(INVALID);
});

test.each([
  [`user:${digest('ada')}`, {}],
  [`family:${'f'.repeat(43)}`, { pc_fam: 'f'.repeat(43) }],
  [`token:${digest('ada', null, 1, 9999999999)}`, { iat: 1, exp: 9999999999 }],
])('the documented key %s revokes', async (key, claims) => {
  const revocationStore = new InMemoryRevocationStore();
  revocationStore.revoke(key, Date.now());
  await expect(setUp({ revocationStore }).check(await signElsewhere(claims))).rejects.toMatchObject(REVOKED);
});
