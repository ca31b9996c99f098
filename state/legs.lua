#!lua flags=no-writes
-- The fence, and those of the wanted legs that exist, as of one instant.
local found = {}
for _, wanted in ipairs(cmsgpack.unpack(ARGV[2])) do
  local name, fields = wanted[1], wanted[2]
  for at, row in ipairs(redis.call('HMGET', ARGV[1] .. name, unpack(fields))) do
    if row then
      found[#found + 1] = {name, fields[at], row}
    end
  end
end
return {redis.call('HMGET', KEYS[1], 'offset', 'progress', 'format'), found}
