FROM node:24-slim AS build
WORKDIR /scenelink
COPY . .
# `npm ci` also builds dist/.
RUN npm ci && npm prune --omit=dev --omit=peer --ignore-scripts

FROM node:24-slim
WORKDIR /scenelink
COPY --from=build /scenelink/package.json ./
COPY --from=build /scenelink/node_modules node_modules
COPY --from=build /scenelink/dist dist
RUN install -d -o node -g node -m 700 /data
USER node
ENV NODE_ENV=production SCENELINK_HOST=0.0.0.0 SCENELINK_DATA=/data
VOLUME /data
EXPOSE 2567
HEALTHCHECK CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.SCENELINK_PORT ?? process.env.PORT ?? 2567}/healthz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
# Node itself is process 1, so SIGTERM reaches it and starts a drain.
ENTRYPOINT ["node", "dist/cli.js"]
CMD ["serve"]
