/** The Parameter Store folder of a cluster's holds. They live outside Terraform, so taking one is not drift. */
export function holdPath(clusterId: string): string {
  return `/${clusterId}/holds`;
}
