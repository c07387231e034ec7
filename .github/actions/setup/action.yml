name: Set up Tailrace
description: Installs Node, Terraform and the project's packages, then optionally fetches the stacks and assumes a role.

inputs:
  java:
    description: Whether to install a JDK, which builds the Flink applications and runs the local engines.
    default: 'false'
  stacks:
    description: The artifact that holds cdktf.out. Left out, none is fetched.
    default: ''
  role:
    description: The AWS role to assume by OIDC. Left out, the job has no AWS credentials.
    default: ''
  account:
    description: The AWS account that the role must belong to.
    default: ''
  region:
    description: The AWS region.
    default: ''

runs:
  using: composite
  steps:
    - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
      with:
        node-version: 22
        package-manager-cache: false
    - uses: hashicorp/setup-terraform@dfe3c3f87815947d99a8997f908cb6525fc44e9e # v4.0.1
      with:
        terraform_version: 1.11.4
        terraform_wrapper: false
    - if: inputs.java == 'true'
      uses: actions/setup-java@b6effb05e454b25005698d916606bdc6ffcbf961 # v5.7.0
      with:
        distribution: temurin
        java-version: 17
    - name: Download each Terraform provider once for all stacks
      shell: bash
      run: |
        mkdir -p "$HOME/.terraform.d/plugin-cache"
        cat >> "$HOME/.terraformrc" <<'END'
        plugin_cache_dir = "$HOME/.terraform.d/plugin-cache"
        plugin_cache_may_break_dependency_lock_file = true
        END
    # Before the role is assumed, so that no install script finds its credentials.
    - shell: bash
      run: npm ci
    - if: inputs.stacks != ''
      uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
      with:
        name: ${{ inputs.stacks }}
        path: cdktf.out
    - if: inputs.role != ''
      uses: aws-actions/configure-aws-credentials@e6de054238d6b7531b4efff3b6587d9aade6a06c # v6.2.3
      with:
        role-to-assume: ${{ inputs.role }}
        role-session-name: github-${{ github.run_id }}
        # Creating a database or an MSK cluster outlasts the default hour.
        role-duration-seconds: 14400
        allowed-account-ids: ${{ inputs.account }}
        aws-region: ${{ inputs.region }}
