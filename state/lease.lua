#!lua flags=allow-oom
-- Takes or renews a lease, unless another holds it. ARGV: the holder, and the milliseconds that it lasts.
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then
  return 0
end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
