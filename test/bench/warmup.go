package main

import (
	"context"
	"log"
	"time"
)

// warmUp does the untimed work that a contender is due before a timed run. The broker is a JVM too, and compiles anew
// for each client's requests. So where a peer makes passes until its own code is compiled, the others make a short one.
func (b *bench) warmUp(ctx context.Context, contender string, in *input) error {
	limit := b.WarmUp
	if isPeer(contender) {
		if b.hasJVM(contender) {
			return nil
		}
	} else {
		if limit /= 5; limit == 0 || b.warmed[contender+" "+in.family] {
			return nil
		}
		b.warmed[contender+" "+in.family] = true
		alone := *in.workload
		alone.twoInstances = false // Two would each have to read their share.
		in = &input{workload: &alone, prefix: in.prefix}
	}
	log.Printf("%s, %s: warming up", in.name, contender)
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for {
		err := b.withJob(ctx, contender, in, func(j *job) error {
			_, err := b.withInstance(ctx, j, func(running *instance) error {
				if running.service != nil { // Until then, it might not take a signal to stop in order.
					if err := running.service.AwaitReady(); err != nil {
						return err
					}
				}
				if err := b.awaitCommit(limited, j, running); limited.Err() == nil {
					return err
				}
				return ctx.Err()
			})
			return err
		})
		if err != nil || !isPeer(contender) || limited.Err() != nil {
			return err
		}
	}
}

// awaitIdleBroker lets the broker finish compiling, and deleting the last job's topics. It gives up after a few seconds.
func (b *bench) awaitIdleBroker(ctx context.Context) error {
	const (
		look     = 250 * time.Millisecond
		idle     = look / 10
		patience = 3 * time.Second
	)
	began, before := time.Now(), -1.0
	return poll(ctx, look, func() (bool, error) {
		used, err := cpuSeconds(processDir(b.kafka.Nodes[0].PID()))
		rests := used-before < idle.Seconds()
		before = used
		return rests || time.Since(began) > patience, err
	})
}
