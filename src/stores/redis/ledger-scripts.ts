import { IS_REPLICA } from './recovery.js';

/*
 * KEYS[1] is the ledger: one hash with the fields `epoch`, `floor`, `writes` and `cursor`, and a field `:<key>` for
 * each mark. Its value is "<mark> <expiry>", by the clock of Redis, with an expiry of 0 for never.
 */

const PRELUDE = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function head() return redis.call('HMGET', KEYS[1], 'epoch', 'floor', 'writes') end
local function live(entry)
  local mark, expiry = string.match(entry or '', '^(%d+) (%d+)$')
  if mark and (expiry == '0' or tonumber(expiry) > now) then return tonumber(mark), tonumber(expiry) end
end
local function put(field, mark, ttl)
  local old, oldExpiry = live(redis.call('HGET', KEYS[1], field))
  local expiry = (ttl == -1 or oldExpiry == 0) and 0 or math.max(now + ttl, oldExpiry or 0)
  redis.call('HSET', KEYS[1], field, string.format('%.0f %.0f', math.max(mark, old or 0), expiry))
  return expiry
end`;

/** Further KEYS: the single keys, if any. ARGV: the fields. */
export const READ = `
local singles = #KEYS > 1 and redis.call('MGET', unpack(KEYS, 2)) or {}
return {
  redis.call('HMGET', KEYS[1], 'epoch', 'floor', 'writes'), redis.call('HMGET', KEYS[1], unpack(ARGV)), singles,
  redis.call('TIME'), ${IS_REPLICA}
}`;

/**
 * KEYS[2]: the single key, if any. ARGV: the field, the time, the time to live or -1, and 1 for a user's mark.
 * Each call also sweeps some expired marks, more than it adds.
 */
export const REVOKE = `${PRELUDE}
local state = head()
if not state[1] then return { state } end
local isUser, ttl = ARGV[4] == '1', tonumber(ARGV[3])
local present = math.max(live(redis.call('HGET', KEYS[1], ARGV[1])) or 0, isUser and tonumber(state[2]) or 0)
if KEYS[2] then
  present = math.max(present, tonumber(redis.call('GET', KEYS[2]) or 0))
  local left = redis.call('PTTL', KEYS[2])
  ttl = (left == -1 or ttl == -1) and -1 or math.max(left, ttl)
end
local mark = math.max(tonumber(ARGV[2]), present + 1)
local expiry = put(ARGV[1], mark, ttl)
redis.call('HINCRBY', KEYS[1], 'writes', 1)
if KEYS[2] then
  redis.call('SET', KEYS[2], string.format(isUser and '%.1f' or '%.0f', mark))
  if expiry > 0 then redis.call('PEXPIREAT', KEYS[2], string.format('%.0f', expiry)) end
end
local cursor, fields = unpack(redis.call('HSCAN', KEYS[1], redis.call('HGET', KEYS[1], 'cursor') or 0, 'MATCH', ':*', 'COUNT', 20))
for i = 1, #fields, 2 do
  if not live(fields[i + 1]) then redis.call('HDEL', KEYS[1], fields[i]) end
end
redis.call('HSET', KEYS[1], 'cursor', cursor)
return { head() }`;

/** ARGV: any number of field, mark and time to live. */
export const IMPORT = `${PRELUDE}
for i = 1, #ARGV, 3 do put(ARGV[i], tonumber(ARGV[i + 1]), tonumber(ARGV[i + 2])) end`;

/** ARGV: the epoch to replace ('' for none), the new epoch, and its floor. Of several instances, the first wins. */
export const START_EPOCH = `
if (redis.call('HGET', KEYS[1], 'epoch') or '') == ARGV[1] then
  redis.call('HSET', KEYS[1], 'epoch', ARGV[2], 'floor', ARGV[3], 'writes', 0)
end`;
