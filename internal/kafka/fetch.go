package kafka

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/scorestream/scorestream/internal/base/freelist"
	"github.com/scorestream/scorestream/internal/base/offsets"
)

const (
	// fetchBudget bounds the memory of one fetch once it is decompressed and parsed.
	fetchBudget = 16 << 20
	// probeBytes is asked of a partition that had no backlog when last heard of.
	probeBytes = 128 << 10
	// backlogsAtOnce is how many partitions with a backlog share a fetch. The fewer they
	// are, the more events of one scan a batch holds, and the fewer writes it takes.
	backlogsAtOnce = 2
	// lastFetchByName is the newest version of a fetch that does without topic ids.
	lastFetchByName = 12
)

// fetcher reads partitions of one leader.
type fetcher struct {
	client   *Client
	addr     string
	ids      map[string][16]byte
	wait     time.Duration
	position offsets.Map
	// queue holds the partitions in order of their turn.
	queue   []offsets.Partition
	backlog map[offsets.Partition]bool
	// budget limits the parsed records of a fetch; ask follows from it by how well they compress.
	budget, ask int
	memories    freelist.List[memory]
	// answered says that a fetch has succeeded.
	answered bool
}

func newFetcher(c *Client, layout *Layout, addr string, from offsets.Map, wait time.Duration, budget int) *fetcher {
	budget = max(budget, 2<<20)
	return &fetcher{
		client: c, addr: addr, ids: layout.ids, wait: wait, position: from, queue: from.Partitions(),
		backlog: map[offsets.Partition]bool{}, budget: budget, ask: budget / 2, memories: freelist.New[memory](2),
	}
}

// fetch makes one request, and returns a chunk for each partition that moved.
func (f *fetcher) fetch(ctx context.Context) ([]Chunk, error) {
	req, asked := f.nextRequest()
	mem := f.memories.Get()
	mem.home = f.memories
	response, err := request[*kmsg.FetchResponse](ctx, f.client, f.addr, req, mem)
	if err == nil {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	if err != nil {
		return nil, fmt.Errorf("fetch: %w", err)
	}
	var chunks []Chunk
	parser := batchParser{budget: f.budget, memory: mem}
	for _, t := range response.Topics {
		// From version 13 on, a response names a topic by its id alone.
		if i := slices.IndexFunc(asked, func(p offsets.Partition) bool { return f.ids[p.Topic] == t.TopicID }); t.Topic == "" && i >= 0 {
			t.Topic = asked[i].Topic
		}
		for i := range t.Partitions {
			answer := &t.Partitions[i]
			p, ok := find(asked, t.Topic, answer.Partition)
			if !ok {
				continue
			}
			chunk := Chunk{Partition: p, Next: f.position[p], memory: mem}
			if err = kerr.ErrorForCode(answer.ErrorCode); err == nil {
				err = parser.parse(answer, &chunk)
			}
			if err != nil {
				return nil, fmt.Errorf("fetch %s at offset %d: %w", p, f.position[p], err)
			}
			chunk.More = chunk.Next < answer.LastStableOffset
			f.backlog[p] = chunk.More
			if chunk.Next > f.position[p] {
				chunks = append(chunks, chunk)
			}
		}
	}
	if f.moveOn(chunks, parser.budget); len(chunks) == 0 {
		mem.release()
	}
	return chunks, nil
}

func (f *fetcher) nextRequest() (req *kmsg.FetchRequest, asked []offsets.Partition) {
	var backlogs, probes []offsets.Partition
	for _, p := range f.queue {
		switch _, wanted := f.position[p]; {
		case !wanted:
		case !f.backlog[p]:
			probes = append(probes, p)
		case len(backlogs) < backlogsAtOnce:
			backlogs = append(backlogs, p)
		}
	}
	req = kmsg.NewPtrFetchRequest()
	req.IsolationLevel = readCommitted
	req.MinBytes, req.MaxWaitMillis = 1, int32(f.wait.Milliseconds())
	// Only the partitions' own limits bound the response: the embedded broker leaves out
	// the list of aborted transactions when it reaches this one.
	req.MaxBytes = math.MaxInt32
	add := func(p offsets.Partition, limit int) {
		if n := len(req.Topics); n == 0 || req.Topics[n-1].Topic != p.Topic {
			req.Topics = append(req.Topics, kmsg.FetchRequestTopic{Topic: p.Topic, TopicID: f.ids[p.Topic]})
		}
		part := kmsg.NewFetchRequestTopicPartition()
		part.Partition, part.FetchOffset, part.PartitionMaxBytes = p.Index, f.position[p], int32(limit)
		topic := &req.Topics[len(req.Topics)-1]
		topic.Partitions = append(topic.Partitions, part)
	}
	// A batch over the limit is returned only for the first partition that has records,
	// so the one that has waited longest goes first.
	for _, p := range backlogs {
		add(p, f.ask/len(backlogs))
	}
	for _, p := range probes {
		add(p, min(probeBytes, f.budget/2/len(probes)))
	}
	return req, append(backlogs, probes...)
}

// lacksTopicID holds on a cluster that is told to speak a version before 2.8, whatever its brokers can do.
func lacksTopicID(req *kmsg.FetchRequest) bool {
	return slices.ContainsFunc(req.Topics, func(t kmsg.FetchRequestTopic) bool { return t.TopicID == [16]byte{} })
}

// moveOn sends the partitions that were served to the back of the queue.
func (f *fetcher) moveOn(chunks []Chunk, budgetLeft int) {
	for _, chunk := range chunks {
		f.position[chunk.Partition] = chunk.Next
		i := slices.Index(f.queue, chunk.Partition)
		f.queue = append(slices.Delete(f.queue, i, i+1), chunk.Partition)
	}
	switch {
	case budgetLeft <= 0:
		f.ask = max(f.ask*3/4, probeBytes)
	case budgetLeft > f.budget/2:
		f.ask = min(f.ask*5/4, f.budget/2)
	}
}
