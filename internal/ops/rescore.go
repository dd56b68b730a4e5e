package ops

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/scorestream/scorestream/consumer"
	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/state"
)

// RescoreResult is what other rules would do to the scores.
type RescoreResult struct {
	Executed bool   `json:"executed"`
	From     string `json:"from_version"`
	To       string `json:"to_version"`
	Scores   int64  `json:"scores"`
	Moved    int64  `json:"moved"`
	Crossed  int64  `json:"crossed"`
	// Crossings counts the scores that change their band or level, by the pair.
	Crossings []Crossing `json:"crossings"`
	Largest   []Move     `json:"largest_moves"`
	// Rebuilding says that the figures come from state that is still being rebuilt.
	Rebuilding bool `json:"rebuilding"`
}

// Crossing counts the scores of one kind that go from one band or level to another.
type Crossing struct {
	Kind  string `json:"kind"`
	From  string `json:"from"`
	To    string `json:"to"`
	Count int64  `json:"count"`
}

// Move is one score under the old and the new rules.
type Move struct {
	Key  string       `json:"key"`
	From state.Rating `json:"from"`
	To   state.Rating `json:"to"`
}

const largestMoves = 10

// Rescore reports what the engine's rules would do to the scores. If execute is set it then
// puts them in force, and returns when all scores are recomputed and published.
func Rescore(ctx context.Context, e *consumer.Engine, execute bool, progress Progress) (*RescoreResult, error) {
	s, err := open(ctx, e)
	if err != nil {
		return nil, err
	}
	result, err := s.preview(ctx, progress)
	if err != nil || !execute {
		return result, err
	}
	floor, err := s.HighestEpoch(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.Control.Enforce(ctx, s.Rules, floor); err != nil {
		return nil, err
	}
	result.Executed = true
	if _, err := s.Recover(ctx, false); err != nil {
		return result, err
	}
	return result, s.finishRescore(ctx, result.Scores, progress)
}

func (s *command) finishRescore(ctx context.Context, total int64, progress Progress) error {
	done := int64(0)
	for finished := false; !finished; {
		err := s.persist(ctx, func() (err error) {
			finished, err = s.Store.Rescore(ctx, s.InForce(), func(n int, r state.Result) error {
				done += int64(n)
				progress("rescoring", min(done, total), total)
				return s.Publish(ctx, r)
			})
			return err
		})
		if err != nil {
			return err
		}
	}
	for waited := false; ; waited = true {
		if held, err := s.drain(ctx); err != nil || held == 0 {
			return err
		}
		if !waited {
			s.Log.Warn("the rules are in force; waiting for the service to finish a rebuild, after which the scores are published")
		}
		if err := backoff.Sleep(ctx, time.Second); err != nil {
			return err
		}
	}
}

func (s *command) preview(ctx context.Context, progress Progress) (*RescoreResult, error) {
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return nil, err
	}
	before, total := s.InForce().Rules, views.Entities()
	result := &RescoreResult{
		From: before.Version(), To: s.Rules.Version(), Rebuilding: views.Held() != 0,
		Crossings: []Crossing{}, Largest: []Move{},
	}
	err = s.Store.Walk(ctx, state.AllShards, func(entities []*state.Entity) error {
		for _, entity := range entities {
			if entity.Data() != nil && !entity.SetAside && entity.Key.Kind != schemas.Rollup {
				result.Scores++
				addMove(result, string(entity.Key.Kind), Move{Key: entity.Key.String(), From: entity.RatingUnder(before), To: entity.RatingUnder(s.Rules)})
			}
		}
		progress("comparing", min(result.Scores, total), total)
		return nil
	})
	slices.SortFunc(result.Crossings, func(a, b Crossing) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Kind+a.From+a.To, b.Kind+b.From+b.To))
	})
	return result, err
}

func addMove(result *RescoreResult, kind string, move Move) {
	if move.From.Grade != move.To.Grade {
		result.Crossed++
		i := slices.IndexFunc(result.Crossings, func(c Crossing) bool {
			return c.Kind == kind && c.From == move.From.Grade && c.To == move.To.Grade
		})
		if i < 0 {
			i, result.Crossings = len(result.Crossings), append(result.Crossings, Crossing{Kind: kind, From: move.From.Grade, To: move.To.Grade})
		}
		result.Crossings[i].Count++
	}
	if distance(move) == 0 {
		return
	}
	result.Moved++
	i, _ := slices.BinarySearchFunc(result.Largest, move, func(a, b Move) int {
		return cmp.Or(cmp.Compare(distance(b), distance(a)), cmp.Compare(a.Key, b.Key))
	})
	result.Largest = slices.Insert(result.Largest, i, move)
	result.Largest = result.Largest[:min(len(result.Largest), largestMoves)]
}

// distance takes gaining or losing a score for the largest move.
func distance(move Move) int {
	switch from, to := move.From.Score, move.To.Score; {
	case from == nil && to == nil:
		return 0
	case from == nil || to == nil:
		return math.MaxInt
	default:
		return int(max(*from-*to, *to-*from))
	}
}
