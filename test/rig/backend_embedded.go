//go:build !real && !docker

package rig

// Backend names the servers behind StartKafka and StartRedis: embedded, real or docker.
const Backend = "embedded"

// StartKafka starts a broker and waits until it answers.
func StartKafka() (*Kafka, error) { return StartFakeKafka() }

// StartRedis starts a Redis and waits until it answers.
func StartRedis() (*Redis, error) { return StartFakeRedis() }
