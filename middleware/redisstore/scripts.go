package redisstore

import "github.com/redis/go-redis/v9"

// layoutVersion follows the prefix in every key, so that a later layout can
// share a Redis with this one during an upgrade.
const layoutVersion = "1:"

// A log is one hash, so it expires as a whole and lives on one node of a
// cluster. Its fields are the records, by number, and three counters: "first"
// and "next" bound the numbers, and "bytes" adds up the sizes.
//
// Both scripts take a log whose counters make no sense, or a key of another
// type, for an empty one. Every loop is bounded whatever the key holds.
const loadCounters = `
local log = KEYS[1]
local counters = redis.pcall('HMGET', log, 'first', 'next', 'bytes')
local first, next, bytes = tonumber(counters[1]), tonumber(counters[2]), tonumber(counters[3])
local sound = first and next and bytes and first % 1 == 0 and next % 1 == 0 and
	first >= 0 and first <= next and next < 1e12 and next - first <= 65536 and bytes >= 0
if not sound then first, next, bytes = 0, 0, 0 end
`

// appendScript takes the record, the bytes to keep and the time to live in
// milliseconds. Each record counts 64 bytes more, about what Redis spends on it.
var appendScript = redis.NewScript(loadCounters + `
local size, keep = #ARGV[1] + 64, tonumber(ARGV[2])
if not sound or size > keep then
	redis.call('UNLINK', log)
	first, bytes = next, 0
end
while first < next and bytes + size > keep do
	bytes = math.max(0, bytes - redis.call('HSTRLEN', log, first) - 64)
	redis.call('HDEL', log, first)
	first = first + 1
end
if first == next then bytes = 0 end
redis.call('HSET', log, next, ARGV[1], 'first', first, 'next', next + 1, 'bytes', bytes + size)
redis.call('PEXPIRE', log, ARGV[3])
return next
`)

// readScript takes the first number wanted. It returns the next number and then
// the records, at most 8 MiB of them.
var readScript = redis.NewScript(loadCounters + `
local from, reply, room = tonumber(ARGV[1]), {next}, 8 * 1024 * 1024
if from > next or from < first then from = first end
for number = from, next - 1 do
	local size = redis.call('HSTRLEN', log, number)
	if size > 0 and size <= room then
		room = room - size
		reply[#reply + 1] = redis.call('HGET', log, number)
	end
end
return reply
`)
