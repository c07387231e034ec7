# Checkov's findings on a production deployment with every stack, and why each stands.
# `resources` is a pattern over the resource's name; left out, the reason holds for all of them.

# Network
- check: CKV_AWS_17
  resources: aurora_instance
  reason: A managed connector reaches the writer over the internet. Its security group admits only Confluent's egress addresses, and TLS is forced.
- check: CKV_AWS_88
  resources: access_instance
  reason: The MSK access host reaches SSM by a public address, which costs less than a NAT gateway. Its security group admits nothing.
- check: CKV_AWS_117
  resources: sql_deployer|handover|app_function|health|secret-writer
  reason: These call only the public APIs of Confluent and AWS, and the VPC has no route out.
- check: CKV2_AWS_5
  resources: producer_group|proxy_group|flink_group
  reason: They are attached to the producer in another stack, to RDS Proxy and to the Flink application, which checkov does not follow.
- check: CKV_AWS_394
  reason: Zones are chosen by sorted id, so a new one moves nothing. `database.zoneIds` pins them.

# Keys. All of this is encrypted at rest with keys that AWS manages.
- check: CKV_AWS_327
  reason: A key in the stack would be deleted with it and leave the final snapshot unreadable. `database.kmsKeyArn` takes a key of your own.
- check: CKV_AWS_354
  reason: Performance Insights holds statement text, and events are passed as parameters.
- check: CKV_AWS_158
  reason: Logs hold ids and no payloads.
- check: CKV_AWS_173
  reason: Functions' variables hold names and ARNs. Secrets stay in Secrets Manager.
- check: CKV_AWS_149
  reason: Secrets are read only within the account, and each role is granted its own by ARN.
- check: CKV_AWS_119
  reason: The tables are read only within the account, by roles that are granted each by ARN.
- check: CKV_AWS_145
  reason: The buckets are private and read only within the account. For state under your own key, name an existing bucket.

# Database
- check: CKV_AWS_162
  reason: The API logs in to the proxy with IAM. The proxy and the connector need passwords, which IAM users may not have.
- check: CKV_AWS_226
  reason: An upgrade behind Terraform's back would make the next plan a downgrade. Raise `database.engineVersion`.
- check: CKV_AWS_118
  reason: The alarms use standard metrics, and production has Performance Insights.
- check: CKV2_AWS_8
  reason: Aurora's own continuous backups are on, and production takes a final snapshot.
- check: CKV2_AWS_27
  reason: Logging every query would put events' payloads in the logs.
- check: CKV2_AWS_57
  reason: A rotation must also reach the connector and the consumers, so it is a deploy (`database.passwordVersion`, `confluent.keyVersions`).

# Functions
- check: CKV_AWS_116
  reason: Their callers wait for the answer, or a schedule runs them again and their errors alarm.
- check: CKV_AWS_115
  reason: Reserving concurrency fails the first apply in a new account, whose quota is too small. The gateway throttles the producer.
- check: CKV_AWS_272
  reason: Only the apply role can change their code, which is pinned by hash or digest.
- check: CKV_AWS_50
  reason: A trace would end at the database. Log lines carry the event's id.
- check: CKV_AWS_338
  resources: app_logs
  reason: A Table API app's retention is its own setting, `logRetentionDays`.
- check: CKV_AWS_338
  resources: secret-writer_logs
  reason: It runs only during an apply, which reports its errors. CloudTrail records each write.

# Buckets
- check: CKV_AWS_21
  resources: code_bucket
  reason: An artifact's key is the hash of its content, so none is ever overwritten.
- check: CKV2_AWS_61
  resources: code_bucket
  reason: Terraform deletes the old artifact. An expiry could delete the one that is running.
- check: CKV_AWS_18
  reason: Access logs need a second bucket that outlives the stack. Use the account's CloudTrail data events.
- check: CKV_AWS_144
  reason: Each region is a separate deployment, with its own state and artifacts.
- check: CKV2_AWS_62
  reason: Nothing reacts to these objects.

# The MSK access host
- check: CKV_AWS_135
  reason: T3 instances are always EBS-optimized.
- check: CKV_AWS_126
  reason: It only runs commands for people, and nothing alarms on it.
