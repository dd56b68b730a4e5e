// Package deadletter writes and reads the records of the dead-letter topic.
package deadletter

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka"
	"github.com/scorestream/scorestream/schemas"
)

// The headers that a dead letter gains.
const (
	prefix          = "scorestream.error."
	reasonHeader    = prefix + "reason"
	causeHeader     = prefix + "cause"
	topicHeader     = prefix + "topic"
	partitionHeader = prefix + "partition"
	offsetHeader    = prefix + "offset"
	timeHeader      = prefix + "timestamp"
	truncatedHeader = prefix + "truncated"
)

// keptWhenCut is the size up to which a key or a header survives a cut.
const keptWhenCut = 512

// Make returns the dead letter for a rejected record.
func Make(topic string, from offsets.Partition, r *kafka.Record, why *schemas.Rejection) kafka.Message {
	added := []schemas.Header{
		{Key: reasonHeader, Value: []byte(why.Reason)},
		{Key: causeHeader, Value: []byte(why.Cause)},
		{Key: topicHeader, Value: []byte(from.Topic)},
		{Key: partitionHeader, Value: strconv.AppendInt(nil, int64(from.Index), 10)},
		{Key: offsetHeader, Value: strconv.AppendInt(nil, r.Offset, 10)},
		{Key: timeHeader, Value: strconv.AppendInt(nil, r.Time, 10)},
	}
	original := r.Headers
	label := func(m *kafka.Message, cut bool) {
		if m.Headers = slices.Concat(original, added); cut {
			note := fmt.Sprintf("too large to forward whole: %d bytes of the value and %d headers are kept", len(m.Value), len(original))
			m.Headers = append(m.Headers, schemas.Header{Key: truncatedHeader, Value: []byte(note)})
		}
	}
	letter := kafka.Message{Topic: topic, Key: r.Key, Value: r.Value}
	label(&letter, r.Cut)
	letter.Shrink = func(m *kafka.Message) bool {
		rest := kafka.Message{Key: m.Key, Headers: original}
		switch {
		case len(m.Value) > 0 && len(m.Value) >= rest.Size():
			m.Value = m.Value[:len(m.Value)/2]
		case len(m.Key) > keptWhenCut:
			m.Key = m.Key[:keptWhenCut]
		case len(original) > 0:
			original = smallHalf(original)
		case len(m.Value)+len(m.Key) > 0:
			m.Key, m.Value = m.Key[:0], m.Value[:0]
		default:
			return false
		}
		label(m, true)
		return true
	}
	return letter
}

// smallHalf drops the large headers, or else the later half.
func smallHalf(headers []schemas.Header) []schemas.Header {
	small := slices.DeleteFunc(slices.Clone(headers), func(h schemas.Header) bool { return len(h.Key)+len(h.Value) > keptWhenCut })
	if len(small) < len(headers) {
		return small
	}
	return headers[:len(headers)/2]
}

// Letter is a dead letter that has been read back.
type Letter struct {
	Reason    string
	Cause     schemas.Cause
	Topic     string
	Partition int32
	Offset    int64
	Truncated bool
	// Record is as it was when it was rejected, but for its Type.
	Record schemas.Record
}

// Parse is the inverse of Make.
func Parse(r *kafka.Record) Letter {
	l := Letter{Record: schemas.Record{Value: r.Value, Recorded: time.UnixMilli(r.Time)}}
	for _, h := range r.Headers {
		n, _ := strconv.ParseInt(string(h.Value), 10, 64)
		switch h.Key {
		case reasonHeader:
			l.Reason = string(h.Value)
		case causeHeader:
			l.Cause = schemas.Cause(h.Value)
		case topicHeader:
			l.Topic = string(h.Value)
		case partitionHeader:
			l.Partition = int32(n)
		case offsetHeader:
			l.Offset = n
		case timeHeader:
			l.Record.Recorded = time.UnixMilli(n)
		case truncatedHeader:
			l.Truncated = true
		}
		if !strings.HasPrefix(h.Key, prefix) {
			l.Record.Headers = append(l.Record.Headers, h)
		}
	}
	return l
}

// Origin returns where the record was: TOPIC/PARTITION@OFFSET.
func (l *Letter) Origin() string { return fmt.Sprintf("%s/%d@%d", l.Topic, l.Partition, l.Offset) }
