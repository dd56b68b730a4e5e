package oauth

import (
	"context"
	"encoding/base64"
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"

	"github.com/scorestream/scorestream/test/rig/must"
)

// These tests bring their own credentials. NewMSK would look for those of the machine.

func TestAnMSKTokenIsSignedForTheClustersRegion(t *testing.T) {
	settings := aws.Config{Region: "us-east-2", Credentials: credentials.NewStaticCredentialsProvider("id", secret, "")}
	for broker, region := range map[string]string{
		"b-1.scores.abc123.c2.kafka.eu-west-1.amazonaws.com:9098":       "eu-west-1",
		"boot-abc123.c1.kafka-serverless.ap-south-1.amazonaws.com:9098": "ap-south-1",
		"kafka.example:9098": "us-east-2",
	} {
		source, err := newMSK(broker, settings)
		must.Succeed(t, err)
		token, err := source.Token(t.Context())
		must.Succeed(t, err)
		text, err := base64.RawURLEncoding.DecodeString(token)
		must.Succeed(t, err)
		signed, err := url.Parse(string(text))
		must.Succeed(t, err)
		if query := signed.Query(); query.Get("Action") != "kafka-cluster:Connect" || query.Get("X-Amz-Signature") == "" ||
			!strings.Contains(query.Get("X-Amz-Credential"), "/"+region+"/kafka-cluster/") || strings.Contains(string(text), secret) {
			t.Errorf("the token for %s is %s", broker, text)
		}
	}
	if _, err := newMSK("kafka.example:9098", aws.Config{}); err == nil || !strings.Contains(err.Error(), "AWS_REGION") {
		t.Errorf("with no region: %v", err)
	}
}

func TestMSKWithoutCredentials(t *testing.T) {
	for words, cause := range map[string]error{
		"no role found":      errors.New("no role found"),
		"credential_process": &processcreds.ProviderError{Err: errors.New("it printed " + secret)},
	} {
		failing := aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) { return aws.Credentials{}, cause })
		expectError(t, &MSK{region: "eu-west-1", credentials: aws.NewCredentialsCache(failing)}, words)
	}
}
