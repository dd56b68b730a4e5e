package rig

import "golang.org/x/sync/errgroup"

// Stack is what a suite on real servers shares among its tests.
type Stack struct {
	Kafka  *ApacheKafka
	Redis  *RedisServer
	Binary Binary
}

// StartStack starts Apache Kafka and an open Redis while it builds the binary.
func StartStack(opts KafkaOptions) (*Stack, error) {
	s := &Stack{}
	var setup errgroup.Group
	setup.Go(func() (err error) { s.Kafka, err = StartApacheKafka(opts); return err })
	setup.Go(func() (err error) { s.Redis, err = StartRedisServer(RedisOptions{}); return err })
	setup.Go(func() (err error) { s.Binary, err = Build(); return err })
	if err := setup.Wait(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close kills the servers, and removes their data and every build.
func (s *Stack) Close() {
	if s.Kafka != nil {
		s.Kafka.Close()
	}
	if s.Redis != nil {
		s.Redis.Close()
	}
	RemoveBuilds()
}
