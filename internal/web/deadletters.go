package web

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/offsets"
	"github.com/scorestream/scorestream/internal/kafka/deadletter"
)

const (
	// maxLetters bounds the time and the memory that one request takes.
	maxLetters       = 50_000
	samplesPerReason = 3
)

type letterList struct {
	Items      []*deadletter.Group `json:"items"`
	NextCursor *string             `json:"next_cursor"`
	Total      int64               `json:"total"`
	Truncated  bool                `json:"truncated"`
	AsOf       string              `json:"as_of"`
}

// letterView is the letters that one list shows.
type letterView struct {
	*deadletter.Queue
	offsets   offsets.Set
	truncated bool
}

// viewLetters returns the oldest letters that are not handled, among those that an earlier list had if asOf is set.
// Letters that came since are left out, so that pages fit together and none is marked unseen.
func (a *api) viewLetters(ctx context.Context, field, asOf string) (*letterView, error) {
	queue, err := a.Engine.DeadLetters()
	if err != nil {
		return nil, err
	}
	unhandled, err := queue.Unhandled(ctx, time.Time{})
	if err != nil {
		return nil, err
	}
	v := &letterView{Queue: queue, offsets: unhandled, truncated: unhandled.Len() > maxLetters}
	if asOf != "" {
		shown, ok := v.parse(asOf)
		if !ok {
			return nil, badField(field, "is not from a list of this dead-letter topic: ask for the list again")
		}
		_, ends := unhandled.Bounds()
		v.offsets = unhandled.Minus(offsets.Between(shown, ends))
	}
	v.offsets = v.offsets.First(maxLetters)
	return v, nil
}

// asOf names the topic's life, and where the view ends in each partition.
func (v *letterView) asOf() string {
	_, ends := v.offsets.Bounds()
	text := fmt.Sprintf("%x", v.Partitions[0].TopicID)
	for _, p := range v.Partitions {
		text += "." + strconv.FormatInt(ends[p], 10)
	}
	return text
}

func (v *letterView) parse(asOf string) (ends offsets.Map, ok bool) {
	parts, ends := strings.Split(asOf, "."), offsets.Map{}
	if parts[0] != fmt.Sprintf("%x", v.Partitions[0].TopicID) || len(parts) == 1 || len(parts)-1 > len(v.Partitions) {
		return nil, false
	}
	for i, digits := range parts[1:] {
		end, err := strconv.ParseUint(digits, 10, 63)
		if err != nil {
			return nil, false
		}
		ends[v.Partitions[i]] = int64(end)
	}
	return ends, true
}

func (a *api) deadLetters(ctx context.Context, r *request) (any, error) {
	limit, place, err := r.paging()
	if err != nil {
		return nil, err
	}
	// A place is a group's count and id, so a group that is marked meanwhile shifts no other.
	var last deadletter.Group
	var asOf string
	_, _ = fmt.Sscan(place, &asOf, &last.Count, &last.ID)
	view, err := a.viewLetters(ctx, "cursor", asOf)
	if err != nil {
		return nil, err
	}
	list, summary := letterList{Truncated: view.truncated, AsOf: view.asOf()}, deadletter.Summary{Samples: samplesPerReason}
	err = view.Read(ctx, view.offsets, func(l *deadletter.Letter) error {
		list.Total++
		summary.Add(l)
		return nil
	})
	list.Items = slices.DeleteFunc(summary.Groups(), func(g *deadletter.Group) bool { return place != "" && g.Compare(&last) <= 0 })
	if len(list.Items) > limit {
		list.Items = list.Items[:limit]
		list.NextCursor = r.cursor(fmt.Sprintf("%s %d %s", list.AsOf, list.Items[limit-1].Count, list.Items[limit-1].ID))
	}
	return list, err
}

func (a *api) markHandled(ctx context.Context, r *request) (any, error) {
	members, err := r.members("as_of", "group")
	if err != nil {
		return nil, err
	}
	var asOf, group string
	if json.Unmarshal([]byte(members["as_of"]), &asOf) != nil || asOf == "" {
		return nil, badField("as_of", "must be that of the list which showed the letters, from GET /v1/dead-letters")
	}
	if raw, given := members["group"]; given && (json.Unmarshal([]byte(raw), &group) != nil || group == "") {
		return nil, badField("group", "must be the id of one of the list's items, or absent for all of them")
	}
	view, err := a.viewLetters(ctx, "as_of", asOf)
	if err != nil {
		return nil, err
	}
	var summary deadletter.Summary
	chosen, n, err := view.Choose(ctx, view.offsets, func(l *deadletter.Letter) (bool, error) {
		return group == "" || summary.Add(l).ID == group, nil
	})
	if err != nil {
		return nil, err
	}
	return map[string]int64{"handled": n}, view.Control.MarkHandled(ctx, chosen)
}
