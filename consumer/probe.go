package consumer

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/scorestream/scorestream/internal/base/backoff"
	"github.com/scorestream/scorestream/internal/kafka/control"
)

const probeTimeout = 4 * time.Second

// probe looks at Kafka and Redis from beside the loop, so that readiness and the gauges
// stay true while the loop is stuck. It also notices new topics and new rules.
type probe struct {
	*Topology
	version    string
	rebuilding bool
	conflicts  int64
}

func (s *Topology) newProbe() *probe { return &probe{Topology: s, conflicts: s.Store.Conflicts()} }

func (p *probe) step(ctx context.Context) error {
	limited, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	status, err := p.look(limited)
	switch {
	case errors.Is(err, errTopicsChanged), errors.Is(err, control.ErrExpired), backoff.IsPermanent(err), ctx.Err() != nil:
		return err
	case err != nil:
		p.engine.health.failed(probePart, err)
	default:
		p.show(status)
		p.engine.health.works(probePart)
	}
	return nil
}

func (p *probe) look(ctx context.Context) (*Status, error) {
	if err := p.checkLayout(ctx); err != nil {
		return nil, err
	}
	if err := p.Control.Refresh(ctx); err != nil {
		return nil, err
	}
	if err := p.noteLateIDs(ctx); err != nil {
		return nil, err
	}
	return p.Measure(ctx)
}

func (p *probe) show(status *Status) {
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
	p.Metrics.SetAside.Set(float64(status.SetAside))
	p.Metrics.Abandoned.Set(float64(status.Abandoned))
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
