package kafka

// LateIDs names the topics that were first met without an id, each with the id that it was given later,
// or zero if none is known yet.
type LateIDs map[string][16]byte

// Stored returns the id under which a topic's offsets are stored, given the one that a broker has for it.
func (l LateIDs) Stored(topic string, id [16]byte) [16]byte {
	if late, listed := l[topic]; listed && (late == id || late == [16]byte{}) {
		return [16]byte{}
	}
	return id
}

// KeepZeroIDs has later layouts name partitions by their stored ids. The map must not change afterwards.
func (c *Client) KeepZeroIDs(late LateIDs) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lateIDs = late
}

// IDs returns the broker's ids for the topics that exist. They are zero before Kafka 2.8.
func (l *Layout) IDs() map[string][16]byte { return l.ids }
