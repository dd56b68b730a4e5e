package consumer

import (
	"context"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/registry"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// TargetNamedAt returns the target_id of the input record at an origin, which the state does not keep. It is "" if
// the record names none, has expired, or is not about the same scan and violation as an event.
func (e *Engine) TargetNamedAt(ctx context.Context, at scoring.Origin, about *schemas.Event) (target string, err error) {
	s := e.topology.Load()
	if s == nil {
		return "", errStarting
	}
	i := slices.IndexFunc(s.Inputs, func(p offsets.Partition) bool { return p.Topic == at.Topic && p.Index == at.Partition })
	if i < 0 {
		return "", nil
	}
	p := s.Inputs[i]
	starts, ends, err := s.Kafka.Bounds(ctx, []offsets.Partition{p})
	if err != nil || at.Offset < starts[p] || at.Offset >= ends[p] {
		return "", err
	}
	err = s.ReadInput(ctx, offsets.Map{p: at.Offset}, offsets.Map{p: at.Offset + 1}, registry.LogOnly, func(b *Batch) error {
		for _, in := range b.Inputs {
			if in.Event.ID == about.ID && in.Event.ViolationID == about.ViolationID {
				target = strings.Clone(in.Event.TargetID)
			}
		}
		return nil
	})
	return target, err
}
