//go:build real

package faults

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const (
	// A later loss of Redis would hide a wrong score, so the checker is called after every round of faults.
	faultsPerRound, roundsPerSequence = 20, 3
	sequenceSessionTimeout            = 1500 * time.Millisecond
)

// sequence is a deployment of three instances under load, and the faults that befall it.
type sequence struct {
	*deployment
	faults int
	// healing counts the faults that are yet to end.
	healing sync.WaitGroup
}

// TestSequences strikes at random, and does not wait for the recovery from one fault before the next.
// To play a sequence again, give its seed to -seed.
func TestSequences(t *testing.T) {
	t.Parallel()
	const perSequence = faultsPerRound * roundsPerSequence
	began, sequences := time.Now(), uint64(*wantedFaults+perSequence-1)/perSequence
	var played, survived atomic.Uint64
	var playing sync.WaitGroup
	for range *lanes {
		playing.Go(func() {
			for n := played.Add(1); n <= sequences; n = played.Add(1) {
				seed := *seed + n - 1
				t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
					s := &sequence{deployment: deploy(t, seed)}
					s.play()
					survived.Add(uint64(s.faults))
				})
			}
		})
	}
	playing.Wait()
	t.Logf("%d faults with no wrong score, %.0f a minute", survived.Load(), float64(survived.Load())/time.Since(began).Minutes())
}

func (s *sequence) play() {
	s.Cleanup(s.healing.Wait)
	s.flags = []string{fmt.Sprint("--session-timeout=", sequenceSessionTimeout), "--snapshot-every=500ms"}
	s.begin(3)
	s.awaitSnapshots()
	for round := 1; round <= roundsPerSequence; round++ {
		s.startLoad()
		for s.faults < round*faultsPerRound {
			switch roll := s.random.IntN(100); {
			case roll < 5:
				s.loseEverything()
			case roll < 9:
				s.rollBack()
			default:
				b, m := s.pickBlow(slices.Concat(instanceBlows, deploymentBlows)), s.pickMoment(workMoments)
				s.strike(b, m, s.ambush(m, b.reply))
			}
		}
		s.healing.Wait()
		s.check()
	}
}

// count notes a fault. Each one meets live work: an instance is then waiting for the answer to a request.
func (s *sequence) count(i *instance, fault string, m moment) {
	s.faults++
	s.Logf("%s: %s %s", i.name, fault, m.name)
}

func (s *sequence) strike(b blow, m moment, a ambush) {
	i, trap := s.victim(a)
	s.count(i, b.name, m)
	b.strike(s, i, trap)
}

// loseEverything expires the input up to the last snapshots and empties Redis, and then strikes at the load that follows.
func (s *sequence) loseEverything() {
	l, m := pick(s.deployment, []loss{flushed, restartedEmpty}), s.pickMoment(workMoments)
	next, during := s.pickBlow(instanceBlows), s.pickMoment(loadMoments)
	s.await("an earlier load to end", func() error {
		holds, err := s.redis.Client.Keys(s.ctx, "*}:hold").Result()
		return unless(err == nil && len(holds) == 0, "%d shards are held: %v", len(holds), err)
	})
	i, trap := s.victim(s.ambush(m, false))
	s.count(i, "input expired and Redis "+l.name+" before", m)
	s.expireSaved()
	s.mark(true)
	loading := s.ambush(during, next.reply)
	l.arm(s.deployment)()
	s.within(0, trap.Release)
	s.strike(next, during, loading)
}

// rollBack takes from Redis more than its last moments, which an instance can miss: see the exceptions in docs/reliability.md.
func (s *sequence) rollBack() {
	l, m := pick(s.deployment, []loss{rolledBack, rolledBack, restored}), s.pickMoment(workMoments)
	strike := l.arm(s.deployment)
	s.healing.Wait()
	s.flow()
	i, trap := s.victim(s.ambush(m, false))
	s.count(i, "Redis "+l.name+" before", m)
	s.mark(true)
	strike()
	trap.Release()
}

// within ends a fault at some time up to a limit, while the sequence goes on.
func (s *sequence) within(limit time.Duration, heal func()) {
	pause := time.Duration(s.random.Float64() * float64(limit))
	s.healing.Go(func() {
		time.Sleep(pause)
		heal()
	})
}

func (s *sequence) pickBlow(blows []blow) blow {
	return pickByWeight(s.deployment, blows, func(b blow) int { return b.weight })
}

func (s *sequence) pickMoment(moments []moment) moment {
	return pickByWeight(s.deployment, moments, func(m moment) int { return m.weight })
}

func pickByWeight[T any](d *deployment, choices []T, weight func(T) int) T {
	var urn []T
	for _, choice := range choices {
		urn = append(urn, slices.Repeat([]T{choice}, weight(choice))...)
	}
	return pick(d, urn)
}

func pick[T any](d *deployment, choices []T) T { return choices[d.random.IntN(len(choices))] }
