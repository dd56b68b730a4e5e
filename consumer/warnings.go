package consumer

import (
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/scorestream/scorestream/internal/base/offsets"
)

// warning stands for a batch's accepted events that have a warning about one field.
type warning struct {
	field, text string
	partition   offsets.Partition
	offset      int64
	events      int
}

func (b *decoded) addWarning(p *offsets.Partition, offset int64, text string) {
	field, _, _ := strings.Cut(text, ":")
	for i := range b.warnings {
		if b.warnings[i].field == field {
			b.warnings[i].events++
			return
		}
	}
	b.warnings = append(b.warnings, warning{field: field, text: text, partition: *p, offset: offset, events: 1})
}

// oncePerMinute returns a log that drops a message which it has written within the last minute.
func oncePerMinute(log *zap.Logger) *zap.Logger {
	return log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Minute, 1, 0)
	}))
}

// reportWarnings counts all of a batch's warnings, and logs one a minute for each field,
// since a producer that makes a slip makes it in every event.
func (e *Engine) reportWarnings(b *Batch) {
	for _, w := range b.warnings {
		e.Metrics.Warnings.Add(float64(w.events))
		e.warningLog.Warn("an event was accepted without its "+w.field, zap.String("warning", w.text),
			zap.String("topic", w.partition.Topic), zap.Int32("partition", w.partition.Index), zap.Int64("offset", w.offset))
	}
}
