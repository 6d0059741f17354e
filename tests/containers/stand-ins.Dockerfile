# Stand-ins for the three base images, for a machine that cannot pull them. ROOT is made by debootstrap.
# Each has what the project relies on in the real image: its user, its folders and how it starts and stops.
ARG ROOT

FROM ${ROOT} AS python
ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin

FROM python AS nginx
RUN useradd --system nginx
STOPSIGNAL SIGQUIT

FROM python AS redis
RUN install -d -o redis -g redis /data
WORKDIR /data
# The real image's Redis is built with protected mode off, so that other containers can reach it.
ENTRYPOINT ["sh", "-c", "exec \"$@\" --protected-mode no", "sh"]
