package consumer

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/backoff"
	"github.com/scorestream/scorestream/internal/control"
	"github.com/scorestream/scorestream/internal/report"
)

const probeTimeout = 4 * time.Second

// probe looks at Kafka and Redis from beside the loop, so that readiness and the gauges
// stay true while the loop is stuck. It also notices new topics and new rules.
type probe struct {
	*site
	version    string
	rebuilding bool
	conflicts  int64
}

func (s *site) newProbe() *probe { return &probe{site: s, conflicts: s.Store.Conflicts()} }

func (p *probe) step(ctx context.Context) error {
	limited, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	status, err := p.look(limited)
	switch {
	case errors.Is(err, errTopicsChanged), backoff.IsPermanent(err), ctx.Err() != nil:
		return err
	case err != nil:
		p.engine.health.failed(probePart, err)
	default:
		p.show(status)
		p.engine.health.works(probePart)
	}
	return nil
}

func (p *probe) look(ctx context.Context) (*report.Status, error) {
	if err := p.checkLayout(ctx); err != nil {
		return nil, err
	}
	if err := p.control.Refresh(ctx); err != nil {
		return nil, err
	}
	return p.measure(ctx)
}

func (p *probe) show(status *report.Status) {
	p.engine.status.Store(status)
	lags := map[string]int64{}
	for _, partition := range status.Partitions {
		lags[partition.Topic] += partition.Lag
	}
	for topic, lag := range lags {
		p.Metrics.Lag.WithLabelValues(topic).Set(float64(lag))
	}
	p.Metrics.Outbox.Set(float64(status.Outbox))
	p.Metrics.Rebuilding.Set(float64(status.RebuildingShards))
	p.Metrics.Stale.Set(float64(status.StaleScores))
	conflicts := p.Store.Conflicts()
	p.Metrics.Conflicts.Add(float64(conflicts - p.conflicts))
	if p.rebuilding && status.RebuildingShards == 0 {
		p.Log.Info("the state is rebuilt, and scores flow again")
	}
	p.conflicts, p.rebuilding = conflicts, status.RebuildingShards > 0
	if status.RulesVersion != p.version {
		p.showRules(status.RulesVersion)
	}
}

func (p *probe) showRules(version string) {
	p.version = version
	p.Metrics.Rules.Reset()
	p.Metrics.Rules.WithLabelValues(version).Set(1)
	if p.Rules == nil || p.Rules.Version() == version {
		p.Log.Info("rules in force", zap.String("version", version))
		return
	}
	p.Log.Warn("the rules of --rules are superseded, so this instance follows those in force; scorestream rescore brings earlier rules back",
		zap.String("file", p.Rules.Version()), zap.String("in_force", version))
}

func (s *site) measure(ctx context.Context) (*report.Status, error) {
	commits, err := s.Kafka.Committed(ctx, s.Group, s.inputs)
	if err != nil {
		return nil, err
	}
	views, err := s.Store.Inspect(ctx)
	if err != nil {
		return nil, err
	}
	letters := s.layout.Partitions(s.Topics.DeadLetters)
	starts, ends, err := s.Kafka.Bounds(ctx, slices.Concat(s.inputs, letters))
	if err != nil {
		return nil, err
	}
	terms, applied := s.terms(), views.Lowest(s.inputs)
	status := &report.Status{
		Group: s.Group, DeadLetters: starts.Behind(ends.Only(letters)),
		RebuildingShards: bits.OnesCount32(uint32(views.Held())), RulesVersion: terms.Rules.Version(),
		Entities: views.Entities(), StaleScores: views.Stale(terms.Epoch),
	}
	if terms.Epoch > control.DefaultEpoch {
		status.RulesSince = new(time.UnixMicro(terms.Epoch).UTC())
	}
	for _, p := range s.inputs {
		lag := max(0, ends[p]-max(starts[p], min(commits.Offsets[p], applied[p])))
		status.Lag += lag
		status.Partitions = append(status.Partitions, report.Partition{
			Topic: p.Topic, Partition: p.Index, End: ends[p], Applied: applied[p], Committed: commits.Offsets[p], Lag: lag,
		})
	}
	for i := range views {
		status.Outbox += views[i].Unpublished
	}
	return status, nil
}

// LastStatus returns what the running service saw within the last seconds, short of members and memory.
func (e *Engine) LastStatus() (*report.Status, error) {
	if status := e.status.Load(); status != nil {
		return status, nil
	}
	return nil, errStarting
}
