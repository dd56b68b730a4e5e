package control

import (
	"context"
	"encoding/hex"

	"github.com/scorestream/scorestream/internal/kafka"
)

// A record topic-id/<topic> with an empty value says that the topic was met without an id.
// The first later one that holds an id says which the topic was given.
const topicIDPrefix = "topic-id/"

// LateIDs returns what the log says of topics that had no id, as last read. It is never modified.
func (l *Log) LateIDs() kafka.LateIDs { return *l.lateIDs.Load() }

// NoteTopicID records a topic's id, which is zero if it has none.
func (l *Log) NoteTopicID(ctx context.Context, topic string, id [16]byte) error {
	value := []byte{}
	if id != [16]byte{} {
		value = hex.AppendEncode(value, id[:])
	}
	return l.append(ctx, topicIDPrefix+topic, value)
}

func (f *fold) addTopicID(topic string, value []byte) {
	id, err := hex.DecodeString(string(value))
	switch late, noted := f.lateIDs[topic]; {
	case err != nil || late != [16]byte{}:
	case len(id) == 0:
		f.lateIDs[topic] = [16]byte{}
	case len(id) == len(late) && noted:
		f.lateIDs[topic] = [16]byte(id)
	}
}
