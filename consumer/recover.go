package consumer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/internal/kafka/snapshots"
	"github.com/scorestream/scorestream/state"
)

// Recovery is what Kafka and Redis say of where work stands.
type Recovery struct {
	*Topology
	commits      kafka.Commits
	Views        *state.Views
	starts, Ends offsets.Map
	// Reached is how far the service is known to have come at some time.
	Reached offsets.Map
	// scoresGone says that a score topic lacks what was published to it.
	scoresGone bool
	// snapshots is nil until it is needed, or if there is no such topic to read.
	snapshots *snapshots.Topic
	// restoring are the shards to be loaded from a snapshot, and lacking those that go on without some records.
	restoring, lacking state.Set
}

// Recover makes the state safe to write: it finds the shards that have lost writes, and
// holds their scores back until they have caught up with the present ends of the input.
// It loads their snapshots, and moves the entities of format 1.
func (s *Topology) Recover(ctx context.Context, service bool) (*Recovery, error) {
	for looked := false; ; {
		r, err := s.tryRecovery(ctx, service)
		switch {
		case errors.As(err, new(gapError)) && !looked:
			// A broker that has just lost its leadership still answers with old offsets.
			looked, err = true, backoff.Sleep(ctx, secondLookAfter)
		case err == nil && r.Views.Loading() != 0:
			err = r.load(ctx)
		default:
			return r, err
		}
		if err != nil {
			return nil, err
		}
	}
}

// tryRecovery is one attempt.
// The order of its reads matters. Commits and published scores trail the state, so they
// are read before it; the ends lead it, so they are read after.
func (s *Topology) tryRecovery(ctx context.Context, service bool) (r *Recovery, err error) {
	r = &Recovery{Topology: s}
	if err := s.Store.CheckEviction(ctx); err != nil {
		return nil, err
	}
	if r.commits, err = s.Kafka.Committed(ctx, s.Group, s.Inputs); err != nil {
		return nil, err
	}
	if err := s.CatchUpOnScores(ctx); err != nil {
		return nil, err
	}
	if r.Views, err = s.Store.Inspect(ctx); err != nil {
		return nil, err
	}
	// Another instance may have stored positions for partitions that this one has not met yet.
	if err := s.checkLayout(ctx); err != nil {
		return nil, err
	}
	if r.starts, r.Ends, err = s.Kafka.Bounds(ctx, s.Inputs); err != nil {
		return nil, err
	}
	if err := r.checkRules(ctx); err != nil {
		return nil, err
	}
	plan, err := r.plan(ctx, service)
	if err != nil {
		return nil, err
	}
	if service && (r.scoresGone || r.publishedNothing()) {
		s.Log.Warn("the score topic is new or was emptied: refill it with scorestream replay --republish --execute")
	}
	if err := s.Store.Prepare(ctx, r.Views, plan); err != nil {
		return nil, err
	}
	before, outdated := r.Views.Held(), r.Views.Outdated()
	if r.Views, err = s.Store.Inspect(ctx); err != nil {
		return nil, err
	}
	r.Reached = r.Views.Lowest(s.Inputs)
	if outdated {
		s.Log.Warn("upgrading the state in Redis from format 1, and holding scores back until then")
	} else if r.Views.Held()&^before != 0 {
		s.Metrics.Rewinds.Inc()
		s.Log.Warn("Redis does not hold all that was written to it: rebuilding from the topics, and holding scores back until then",
			zap.Int64("records", r.Reached.Behind(r.Ends)))
	}
	r.Reached.Raise(r.commits.Reached)
	s.engine.recovered.Store(true)
	return r, nil
}

// publishedNothing reports whether the score topics were empty though offsets had been committed for scores.
func (r *Recovery) publishedNothing() bool {
	return r.Views.Entities() > 0 && (offsets.Map{}).Behind(r.commits.Reached) > 0 && (offsets.Map{}).Behind(r.observed()) == 0
}

// checkRules reads the rules in force, which are then at least as new as any that Redis has met.
func (r *Recovery) checkRules(ctx context.Context) error {
	if err := r.Control.Refresh(ctx); err != nil {
		return err
	}
	for i := range r.Views {
		if r.Views[i].Epoch > r.InForce().Epoch {
			return backoff.Permanent(fmt.Errorf("the state in Redis was scored by rules that topic %s does not hold: check --control-topic, or put rules in force again with scorestream rescore --rules FILE --execute", r.Topics.Control))
		}
	}
	return nil
}

func (r *Recovery) plan(ctx context.Context, service bool) (*state.Plan, error) {
	names, err := json.Marshal(r.Topics)
	if err != nil {
		return nil, err
	}
	plan := &state.Plan{Floor: offsets.Map{}, Ends: r.Ends, Topics: string(names)}
	if err := r.findGone(plan, service); err != nil {
		return nil, err
	}
	for n := range r.Views {
		if view := &r.Views[n]; view.Behind || view.Positions.Behind(r.commits.Reached) > 0 {
			plan.Lost |= 1 << n
		}
	}
	if err := r.chooseSnapshots(ctx, plan); err != nil {
		return nil, err
	}
	rebuilding := plan.Lost|r.Views.Held() != 0
	for _, p := range r.Inputs {
		if err := r.findFloor(plan, p, rebuilding); err != nil {
			return nil, err
		}
	}
	if plan.Lost != 0 && r.restoring == 0 {
		if err := r.refuseCompacted(ctx); err != nil {
			return nil, err
		}
	}
	for n := range plan.Tasks {
		if r.lacking.Has(n) {
			plan.Lost, plan.Tasks[n] = plan.Lost|1<<n, append(plan.Tasks[n], state.Task{Name: state.MarkIncomplete})
		}
	}
	return plan, nil
}

// resume returns where a generation's partitions start: at the lowest of the shards'
// positions and the committed scores. So Kafka's own reset to an earlier offset replays.
func (r *Recovery) resume(ctx context.Context, generation *kafka.Generation) (offsets.Map, error) {
	start, rewound := r.Views.Lowest(generation.Partitions), offsets.Map{}
	for p, position := range start {
		committed, exists := r.commits.Scored[p]
		_, ours := r.commits.Reached[p]
		if !ours {
			// Before any position moves, a commit must say from where dead letters may be owed.
			rewound[p] = min(position, max(committed, r.starts[p]))
		}
		switch {
		case !exists:
		case committed > position:
			if rewound[p] = position; !ours {
				r.Log.Warn("ignoring a reset of the group's offset forwards, which would skip events",
					zap.Stringer("partition", p), zap.Int64("reset_to", committed), zap.Int64("resuming_at", position))
			}
		case r.Views.Held() == 0: // Commits stand still during a rebuild, which must not start over.
			start[p] = max(committed, min(position, r.starts[p]))
		}
	}
	if len(rewound) == 0 {
		return start, nil
	}
	// Lag 0 must not say that all is out.
	return start, generation.Commit(ctx, kafka.Commits{Scored: rewound, DeadLettered: r.deadLettered(rewound.Partitions()), Reached: r.Reached})
}
