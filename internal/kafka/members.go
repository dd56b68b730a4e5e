package kafka

import (
	"context"
	"errors"
	"fmt"

	kafkago "github.com/segmentio/kafka-go"
)

// Member is one process in a consumer group.
type Member struct {
	ID         string `json:"id"`
	Host       string `json:"host"`
	Partitions int    `json:"partitions"`
}

// GroupDescription is what a broker says of a consumer group.
type GroupDescription struct {
	// Known is false for a group that has no members and no commits.
	Known   bool
	Members []Member
	// Topics are those that the members read. There are none while partitions are being assigned.
	Topics map[string]bool
}

// DescribeGroup asks for a group's members.
func (c *Client) DescribeGroup(ctx context.Context, id string) (GroupDescription, error) {
	d := GroupDescription{Members: []Member{}, Topics: map[string]bool{}}
	response, err := c.api.DescribeGroups(ctx, &kafkago.DescribeGroupsRequest{GroupIDs: []string{id}})
	if err != nil {
		return d, fmt.Errorf("describe group %s: %w", id, err)
	}
	for _, group := range response.Groups {
		if errors.Is(group.Error, kafkago.GroupAuthorizationFailed) { // It must not pass for an empty group.
			return d, fmt.Errorf("this Kafka user may not describe the group %s: grant it that right, or check --group", id)
		}
		d.Known = group.GroupState != "Dead" && !errors.Is(group.Error, kafkago.GroupIdNotFound)
		for _, m := range group.Members {
			member := Member{ID: m.MemberID, Host: m.ClientHost}
			for _, t := range m.MemberAssignments.Topics {
				member.Partitions += len(t.Partitions)
				d.Topics[t.Topic] = true
			}
			d.Members = append(d.Members, member)
		}
	}
	return d, nil
}

// Members lists a group's members.
func (c *Client) Members(ctx context.Context, id string) ([]Member, error) {
	d, err := c.DescribeGroup(ctx, id)
	return d.Members, err
}
