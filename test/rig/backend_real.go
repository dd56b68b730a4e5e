//go:build real && !docker

package rig

// Backend names the servers behind StartKafka and StartRedis: embedded, real or docker.
const Backend = "real"

// StartKafka starts a broker and waits until it answers.
func StartKafka() (*Kafka, error) {
	cluster, err := StartApacheKafka(KafkaOptions{})
	if err != nil {
		return nil, err
	}
	return &Kafka{Brokers: cluster.Brokers(), Close: cluster.Close, Logs: cluster.Logs}, nil
}

// StartRedis starts a Redis and waits until it answers.
func StartRedis() (*Redis, error) {
	server, err := StartRedisServer(RedisOptions{})
	if err != nil {
		return nil, err
	}
	return &Redis{Addr: server.Addr, Close: server.Close, Logs: server.Logs}, nil
}
