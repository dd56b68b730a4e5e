package main

import (
	"context"
	"time"
)

// fetchCeiling reads the input and does nothing with it, on the contenders' clock.
func (b *bench) fetchCeiling(ctx context.Context, in *input) (string, error) {
	watch, err := b.arm(ctx)
	if err != nil {
		return "", err
	}
	defer watch.cancel()
	client, err := b.consumer(in.topics()...)
	if err != nil {
		return "", err
	}
	defer client.Close()
	for read := 0; read < in.events; {
		fetches := client.PollFetches(ctx)
		if err := fetches.Err(); err != nil {
			return "", err
		}
		read += fetches.NumRecords()
	}
	end := time.Now()
	// A small input can be read between two of the stopwatch's looks.
	select {
	case <-watch.started:
	case <-watch.stopped:
	}
	elapsed, _, err := watch.stop(end)
	if err != nil {
		return "", err
	}
	perSecond := float64(in.events) / elapsed.Seconds()
	b.add(key{in.name, fetchOnly, rate}, perSecond)
	return whole(perSecond) + " events/s", nil
}
