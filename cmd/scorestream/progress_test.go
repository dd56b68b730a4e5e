package main

import (
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

func TestALongWaitShowsProgressOffATerminal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		core, logged := observer.New(zap.InfoLevel)
		s := startSteps(zap.New(core))
		time.Sleep(progressInterval + time.Second)
		s.show("waiting for the service", 3, 10)
		time.Sleep(progressInterval)
		s.finish()
		time.Sleep(time.Minute)
		lines := logged.All()
		if len(lines) != 2 || lines[0].Message != "still waiting for Kafka or Redis" ||
			lines[1].Message != "still waiting for the service" || lines[1].ContextMap()["done"] != int64(3) {
			t.Errorf("%+v", lines)
		}
	})
}
