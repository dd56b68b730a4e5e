package state

import "github.com/redis/go-redis/v9"

// A package whose imports lead to a type of go-redis compiles some 3,000 wrappers for the methods of its clients, which
// takes seconds, and five such packages would wait for each other in a first build. So no field or method
// of what this package exports names such a type, and the small methods that use one are not inlined.

// client hides a redis.UniversalClient.
type client struct{ hidden any }

func redisOf(c client) redis.UniversalClient { return c.hidden.(redis.UniversalClient) }

// reply is that of a command in a pipeline.
type reply[T any] interface {
	Val() T
	Err() error
}
