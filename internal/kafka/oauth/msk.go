package oauth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/aws/aws-msk-iam-sasl-signer-go/signer"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
)

// credentialsMargin keeps a token from being signed with credentials that are about to expire.
const credentialsMargin = 5 * time.Minute

// mskBroker matches the names that AWS gives to brokers, which hold their region.
var mskBroker = regexp.MustCompile(`\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com(?:\.cn)?:\d+$`)

// MSK signs a token for each connection to Amazon MSK, which checks it against IAM.
type MSK struct {
	region      string
	credentials aws.CredentialsProvider
}

// NewMSK takes the credentials that AWS's own tools would, and asks for none yet.
func NewMSK(broker string) (*MSK, error) {
	settings, err := config.LoadDefaultConfig(context.Background(), config.WithDefaultRegion(regionOf(broker)),
		config.WithCredentialsCacheOptions(func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = credentialsMargin }))
	if err != nil {
		return nil, fmt.Errorf("--kafka-sasl aws-msk-iam: %w", err)
	}
	return newMSK(broker, settings)
}

func newMSK(broker string, settings aws.Config) (*MSK, error) {
	region := cmp.Or(regionOf(broker), settings.Region)
	if region == "" {
		return nil, errors.New("--kafka-sasl aws-msk-iam: the name in --brokers does not give the cluster's region, so set AWS_REGION")
	}
	return &MSK{region: region, credentials: settings.Credentials}, nil
}

func regionOf(broker string) string {
	if match := mskBroker.FindStringSubmatch(broker); match != nil {
		return match[1]
	}
	return ""
}

// Token makes a request only when the credentials are due.
func (m *MSK) Token(ctx context.Context) (string, error) {
	token, _, err := signer.GenerateAuthTokenFromCredentialsProvider(ctx, m.region, m.credentials)
	if errors.As(err, new(*processcreds.ProviderError)) { // It may quote what the process printed.
		err = errors.New("the profile's credential_process gave no credentials")
	}
	if err != nil {
		return "", fmt.Errorf("cannot get a token from %s: %w", m, err)
	}
	return token, nil
}

// Refused has nothing to forget.
func (*MSK) Refused(string) {}

func (*MSK) String() string { return "the AWS credentials (--kafka-sasl aws-msk-iam)" }
